#pragma once

#include <unordered_set>

#include "actors/gateway/courier/feed_session.hpp"
#include "actors/gateway/courier/object_link.hpp"

namespace strew::s3 {

struct errand {
  std::string key{};
  errand_kind kind{};
  std::vector<bucket_id> via{};
};

/// Brings keys of a mirror's target up to date. An errand goes by what its key holds when its turn comes, so errands
/// may be repeated, and run in any order.
class errand_runner {
public:
  /// The list lies in the bucket's head.
  static constexpr size_t most_refusals = 100;
  static constexpr size_t most_refusal_bytes = 16 * limits::kib;

  errand_runner(courier_context& context, feed_session& session, const mirror_entry& mirror, object_link& link)
      : context_(context), session_(session), mirror_(mirror), link_(link) {}

  /// Each is for another key. Once this succeeds, each is done or among the position's refusals. It waits out whatever
  /// holds them all up, and fails only if the session is stopped.
  task<> run(std::vector<errand> errands);

  /// Asks who the target is. If it has gone or been made anew, a comparison is owed; but another bucket of its name is
  /// taken for it only if that is empty.
  task<> probe();
  /// How often it was found gone. Each time any comparison starts over.
  uint64_t disappearances() const { return disappearances_; }
  /// Whether the target is mirrored to a Strew itself. Its own changes may then be on their way here, also round a
  /// ring.
  bool passes_on() const { return identity_ && identity_->mirrors_to != bucket_id{}; }
  /// Whether a change that came this way has been at the target. Only a target that is mirrored can have sent one.
  bool came_from_target(const std::vector<bucket_id>& via) const;
  /// Whether such a change may have crossed one of this side's on the way.
  bool may_have_crossed(const std::string& key) const;

private:
  struct setback {
    errand what;
    error why;
  };

  task<> carry_out(const errand& one);
  task<> send(const object_link::local_key& from);
  task<> run_some(std::vector<errand>& errands, std::vector<setback>& setbacks);
  task<> judge(std::vector<setback> setbacks, std::vector<errand>& again);
  bool list_refusal(const setback& one);
  bool is_refused(const std::string& key) const;

  courier_context& context_;
  feed_session& session_;
  const mirror_entry& mirror_;
  object_link& link_;
  std::optional<target_identity> identity_;
  instant probed_at_;
  bool reachable_ = false;
  uint64_t disappearances_ = 0;
  /// Hashes of the keys lately sent to a target that may mirror back: the newest, and those before.
  std::array<std::unordered_set<uint64_t>, 2> sent_;
};

/// One that is under way has missed what it has passed, so another follows it.
void owe_comparison(feed_position& position);

}  // namespace strew::s3
