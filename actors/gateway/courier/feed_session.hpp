#pragma once

#include "actors/framework/waiting.hpp"
#include "messages/feed.hpp"

namespace strew::s3 {

/// What another party said, made fit to store and to show.
std::string excerpt_of(std::string_view text, size_t most_bytes);

error session_stopped();

/// One worker's hold on a feed. It claims the feed, and stores the position as the worker moves it: at most once a
/// second, and often enough while there is work to show that the worker lives.
class feed_session {
public:
  /// `title` names the feed in the log. The session stops once it is no longer `wanted`.
  feed_session(service& self, bucket_id bucket, uint64_t feed, std::string title, std::function<bool()> wanted)
      : self_(self), bucket_(bucket), feed_(feed), title_(std::move(title)), wanted_(std::move(wanted)) {}

  /// Takes steps until it is stopped or fenced. After one that fails it pauses.
  task<> run(std::function<task<>()> step);
  void stop();
  /// Ask between reading the bucket and sending, so that nothing from after a feed's removal is sent.
  bool stopped();

  // For the steps.

  bucket_id bucket() const { return bucket_; }
  const std::string& title() const { return title_; }
  feed_position& position() { return position_; }

  /// Waits up to `patience` for a change, if there is none.
  task<read_changes::reply> read(uint64_t after, std::string within, duration patience);
  /// Moves the position to the end of the page.
  void pass(const read_changes::reply& page);

  /// Makes that the feed's problem, and waits: longer each time, up to ten seconds. Fails if the session is stopped.
  task<> pause_after(error why);
  void got_through();
  /// A request that changes a mirror's target has just ended.
  void wrote() { ++writes_; }

private:
  task<> keep_notes();
  task<> note();

  service& self_;
  bucket_id bucket_;
  uint64_t feed_;
  std::string title_;
  std::function<bool()> wanted_;
  feed_position position_;
  feed_position stored_;
  uint64_t latest_ = 0;
  uint64_t writes_ = 0;
  uint64_t writes_stored_ = 0;  ///< Those that ended while this was sure to be the only worker.
  duration pause_{};
  bool stopped_ = false;
  wakeup moved_{self_};
  wakeup stopping_{self_};
};

}  // namespace strew::s3
