#pragma once

#include "actors/catalog/journal_upkeep.hpp"
#include "storage/bucket/points.hpp"

namespace strew {

/// A catalog's work on earlier versions: snapshots, comparing, rolling back, and giving them all up.
class history_desk {
public:
  static constexpr size_t max_snapshots = 1000;

  history_desk(bucket_session& session, journal_upkeep& upkeep) : session_(session), upkeep_(upkeep) {}

  /// The verified present, or a snapshot. An unknown snapshot is `no_such_bucket`.
  task<bucket_view> view(std::string snapshot_name);
  /// The same, for a head that has just been verified. Follow its use with the session's `confirm_losses`.
  task<bucket_view> view_in(head_ptr head, std::string snapshot_name);

  task<list_history::reply> list(list_history request);
  task<list_snapshots::reply> snapshots();
  task<diff_bucket::reply> diff(diff_bucket request);

  // Each of these yields the version that it concerns.
  task<uint64_t> create(create_snapshot request);
  task<uint64_t> remove(remove_snapshot request);
  task<uint64_t> roll_back(strew::roll_back request);
  task<uint64_t> close(close_bucket request);

private:
  /// Changes `next`, whose tail is empty, and the batch that will follow it.
  using head_change = std::function<task<uint64_t>(bucket_head& next, batch& changes)>;

  struct opened_view {
    /// The version, whether of a snapshot, and the head's horizon and trees.
    std::tuple<uint64_t, bool, uint64_t, tree_stack> name;
    bucket_view view;
  };

  task<uint64_t> commit_once(ticket request, space_claim claim, head_change change);
  task<uint64_t> try_to_commit(ticket request, space_claim claim, head_change change);
  task<uint64_t> add_snapshot(std::string name, bucket_head& next, batch& changes);
  task<uint64_t> drop_snapshot(std::string name, bucket_head& next, batch& changes);
  task<uint64_t> move_head(point target, bucket_head& next, batch& changes);
  task<uint64_t> close_if_empty(bucket_head& next);
  task<bucket_view> open(head_ptr head, resolved_point where);
  task<std::shared_ptr<const std::vector<snapshot>>> snapshots_of(head_ptr head);
  task<bucket_entry> settings();
  wall_time kept_from(const bucket_entry& bucket) const {
    return history_cutoff(history_seconds(bucket), session_.self().node().expiring_time());
  }

  bucket_session& session_;
  journal_upkeep& upkeep_;
  std::deque<opened_view> opened_;
  std::vector<piece> listed_at_;
  std::shared_ptr<const std::vector<snapshot>> listed_;
};

}  // namespace strew
