#pragma once

#include "actors/catalog/session.hpp"
#include "messages/catalog.hpp"
#include "storage/bucket/points.hpp"

namespace strew {

/// A catalog's reading of its bucket at any point: opening, listing and comparing versions. It changes nothing.
class view_desk {
public:
  explicit view_desk(bucket_session& session) : session_(session) {}

  /// The verified present; or a snapshot, or what `point_of_view` makes of the name. One that is unknown or has
  /// expired is `no_such_bucket`.
  task<bucket_view> view(std::string snapshot_name);
  /// The same, for a head that has just been verified. Follow its use with the session's `confirm_losses`.
  task<bucket_view> view_in(head_ptr head, std::string snapshot_name);

  task<list_history::reply> list(list_history request);
  task<list_snapshots::reply> snapshots();
  task<diff_bucket::reply> diff(diff_bucket request);
  task<plan_restore::reply> plan(plan_restore request);

  task<resolved_point> resolve(head_ptr head, point wanted);
  task<bucket_view> open(head_ptr head, resolved_point where);
  task<std::shared_ptr<const std::vector<snapshot>>> snapshots_of(head_ptr head);

private:
  struct opened_view {
    /// The version, whether of a snapshot, and the head's horizon and trees.
    std::tuple<uint64_t, bool, uint64_t, tree_stack> name;
    bucket_view view;
  };
  struct named_view {
    std::string name;
    strew::mark mark;
    instant until;
  };

  task<resolved_point> resolve_view(head_ptr head, std::string name);
  task<plan_restore::reply> plan_in(head_ptr head, restore_scope scope);
  wall_time kept_from(const bucket_entry& bucket) const;

  bucket_session& session_;
  std::deque<opened_view> opened_;
  turnstile opening_{session_.self(), 2};  ///< Each view that is being opened replays a journal into memory.
  std::optional<named_view> named_;
  std::vector<piece> listed_at_;
  std::shared_ptr<const std::vector<snapshot>> listed_;
};

}  // namespace strew
