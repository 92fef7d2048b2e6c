#pragma once

// Reading and writing a record over its members' units. The decisions are in storage/record_choice.hpp.

#include "actors/framework/waiting.hpp"
#include "codec/erasure.hpp"
#include "messages/record.hpp"

namespace strew {

/// A committed revision of a record.
struct record_reading {
  record_ref record{};  ///< The generation that holds it, which may be a successor of the one asked for.
  strew::revision revision{};
  buffer payload{};

  bool newer_than(const record_reading& other) const {
    return std::tie(record.generation, revision) > std::tie(other.record.generation, other.revision);
  }
};

/// The verified read. It changes nothing, and yields only the newest revision known to be committed. If that is
/// `cached`'s, no slice is fetched. Fails with `uncertain` when only a takeover can tell, `released` when the record
/// has moved out of sight, `not_found` when it was never written, and `unavailable` without a quorum.
task<record_reading> read_record_value(service& self, record_ref record, std::optional<record_reading> cached);

/// One writer's hold on a record. Take over, commit or move only once at a time. After any of those fails, the
/// value may or may not be committed, and `owns` is false until the next takeover.
class record_owner {
public:
  explicit record_owner(service& self) : self_(self), written_(self) {}
  record_owner(const record_owner&) = delete;
  ~record_owner();

  /// Fences a new epoch, chooses, and commits the chosen value again; then follows any change of members.
  /// A record that was never written gets `initial`, or fails with `not_found`.
  task<> take_over(record_ref record, std::optional<buffer> initial);
  task<> commit(buffer payload);
  /// The same, for a payload that mostly grows at its end: members are sent, and write, only what they lack of it.
  task<> commit_growing(buffer payload);
  /// Commits a last revision that names `successor`, and carries the value there. The old members are not released.
  task<> move_to(record_ref successor);
  /// Asks a quorum whether this writer has been fenced. On success, `current` is the newest committed revision.
  /// May run beside the others.
  task<> confirm();

  bool owns() const { return owns_; }
  /// The last revision that this writer committed.
  const record_reading& current() const { return current_; }

private:
  struct chosen_value {
    record_value value;
    std::optional<revision> origin{};
    bool striped = false;  ///< Repeats of one value must have the same slices.
  };

  task<> follow(record_ref record, std::optional<chosen_value> initial);
  task<std::optional<chosen_value>> fence_and_choose(record_ref record);
  task<> write(record_ref record, chosen_value chosen);
  result<> heed(const epoch& promised);
  void raise_floors(const record_ref& record, const revision& committed);

  service& self_;
  wakeup written_;
  erasure_coder coder_;
  record_reading current_;
  size_t striped_run_ = 0;  ///< How many striped revisions build on each other, up to `current_`.
  epoch epoch_;
  uint64_t sequence_ = 0;
  revision floor_;
  uint64_t highest_round_ = 0;
  /// The epoch that a quorum on this node last confirmed, and the board's `member_news` from before it was asked.
  std::optional<std::pair<epoch, uint64_t>> confirmed_here_;
  std::optional<service::timer> floor_timer_;
  bool owns_ = false;
};

}  // namespace strew
