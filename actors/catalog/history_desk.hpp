#pragma once

#include "actors/catalog/journal_upkeep.hpp"
#include "actors/catalog/view_desk.hpp"

namespace strew {

/// The owner's changes to a bucket as a whole: snapshots, rolling back, forking and deleting.
class history_desk {
public:
  static constexpr size_t max_snapshots = 1000;

  history_desk(bucket_session& session, journal_upkeep& upkeep, view_desk& views)
      : session_(session), upkeep_(upkeep), views_(views) {}

  // Each of these yields the version that it concerns.
  task<uint64_t> create(create_snapshot request);
  task<uint64_t> remove(remove_snapshot request);
  task<uint64_t> roll_back(strew::roll_back request);
  task<uint64_t> close(close_bucket request);

  /// The two halves of a fork, in its source and in itself.
  task<lent_state> lend(point at);
  task<> adopt(adopt_state request);

private:
  /// Changes `next`, whose tail is empty, and the batch that will follow it.
  using head_change = std::function<task<uint64_t>(bucket_head& next, batch& changes)>;

  struct point_state {
    strew::mark mark;
    bucket_state state;
  };

  task<uint64_t> commit_once(ticket request, space_claim claim, head_change change);
  task<uint64_t> try_to_commit(ticket request, space_claim claim, head_change change);
  task<uint64_t> add_snapshot(create_snapshot request, bucket_head& next, batch& changes);
  task<uint64_t> drop_snapshot(std::string name, bucket_head& next, batch& changes);
  task<uint64_t> move_head(point target, bucket_head& next, batch& changes);
  task<uint64_t> close_if_empty(bool force, bucket_head& next, batch& changes);
  /// Of a head whose tail is empty.
  task<point_state> state_at(head_ptr head, resolved_point where);

  bucket_session& session_;
  journal_upkeep& upkeep_;
  view_desk& views_;
};

}  // namespace strew
