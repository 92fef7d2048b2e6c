#pragma once

// Finding earlier versions of a bucket along its chain of roots.

#include "messages/map.hpp"
#include "storage/bucket/journal.hpp"
#include "storage/time.hpp"

namespace strew {

constexpr uint64_t longest_history_seconds = uint64_t{100} * 366 * 24 * 3600;
constexpr uint64_t default_history_seconds = uint64_t{24} * 3600;

inline uint64_t history_seconds(const bucket_entry& bucket) {
  return bucket.history_is_set ? bucket.history_seconds : default_history_seconds;
}

/// The time before which a period of that length keeps nothing but the version then current.
wall_time history_cutoff(uint64_t seconds, wall_time now);

/// The note of a rollback's batch starts with this. Such a batch changes keys without having edits.
constexpr std::string_view rollback_note = "rollback to ";

using head_ptr = std::shared_ptr<const bucket_head>;

/// The last version that is in a root's journal, or that it starts from.
inline uint64_t sealed_version(const root& one) {
  return one.journal.empty() ? one.start.version : one.journal.back().last;
}

/// The state of a version in a root's journal, or of the root's base.
bucket_state state_within(const root& one, uint64_t version);

/// Whether that version's state is found in this root, and not an earlier one, if it is in no later one.
inline bool reaches_back_to(const root& one, uint64_t version) {
  return version > one.start.version || (version == one.start.version && !one.rolled_back);
}

/// Whether all that a request has read by the first head was still there to be read at the second, and not reclaimed.
inline bool same_reach(const bucket_head& a, const bucket_head& b) {
  return a.root.start == b.root.start && a.root.base == b.root.base && a.oldest == b.oldest &&
         a.snapshots == b.snapshots;
}

/// The time for the version after one stamped `before`. History expires by these times, so one that ran backwards would
/// take all before it along. But a time that is more than a day ahead came from a wrong clock, and must not stick.
wall_time next_version_time(wall_time before, wall_time now);

/// If the latest version's time has not come yet, has the head remember that, for when it has.
void note_wrong_times(bucket_head& head, wall_time now);
bool was_stamped_ahead(bucket_head head, const mark& one, wall_time now);

/// Reads the history that a head retains.
class history_reader {
public:
  history_reader(bucket_store store, head_ptr head) : store_(store), head_(std::move(head)) {}

  const bucket_head& head() const { return *head_; }

  /// The newest version stamped no later than that time, or the oldest retained. Where the way is lost, an earlier one.
  task<mark> mark_at(wall_time time);
  /// Of a retained version.
  task<mark> mark_of(uint64_t version);
  /// Of a version in that root's journal, retained or not.
  task<mark> mark_within(root one, uint64_t version);

  /// Of a retained version that has left the head's tail.
  task<bucket_state> state_of(uint64_t version);
  /// Of any retained version.
  task<bucket_view> view_of(uint64_t version);

  /// Shows `visit` each batch below version `before`, newest first, until it returns false. Yields the mark from which
  /// on the batches were all there to be seen: zeros if it reached the bucket's beginning. That means nothing if it
  /// may `pass_over_lost` batches.
  task<mark> walk_back(uint64_t before, std::function<bool(const batch&)> visit, bool pass_over_lost = false);

  task<std::vector<snapshot>> snapshots();

  /// The root before this one, unless it has been given up.
  task<std::optional<root>> previous(root later);

private:
  task<root> root_with(uint64_t version);

  bucket_store store_;
  head_ptr head_;
};

}  // namespace strew
