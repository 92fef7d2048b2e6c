#pragma once

#include <map>

#include "actors/framework/board.hpp"
#include "actors/framework/service.hpp"
#include "messages/reclaim.hpp"
#include "storage/bucket/reclaim_rules.hpp"

namespace strew {

/// Decides whose history gives way when the drives fill, and how much of it. Only the default period ever does.
///
/// If writes or other files filled them, the bucket that has lately been written to most goes first, on whichever node.
/// If repair did, a bucket gives up only as much as is written to it, or refused, from then on: the drives that left
/// may come back, and history is worth more than a second spare slice. That ends once a full drive is in the way of
/// data that has no spare slice at all, or of a write while no drive is away.
class space_pressure {
public:
  explicit space_pressure(service& self) : self_(self), started_(self.wall()) {}

  void look_at_drives(const cluster_map& map);
  bool crowded() const { return !warning_.empty(); }
  const std::string& warning() const { return warning_; }

  void note_size(const bucket_entry& bucket, const bucket_space& space);
  void note_refusal(bucket_id bucket, uint64_t bytes);
  void keep_only(const std::function<bool(bucket_id)>& wanted);
  ask_pressure::reply describe() const;

  struct demand {
    bucket_id bucket{};
    uint64_t bytes = 0;
  };

  /// The next of this node's buckets to give up history, if any should.
  task<std::optional<demand>> next_demand();
  void note_yield(const demand& met);

private:
  struct account {
    bucket_space space{};
    bool may_yield = false;
    double lately = 0;  ///< Bytes written, fading with time.
    uint64_t owed = 0;  ///< Bytes written while the drives were crowded, and not yet made up for.
    instant noted{};
    std::optional<instant> yielded{};
  };

  bool can_yield(const account& bucket) const { return bucket.may_yield && worth_yielding(bucket.space, UINT64_MAX); }
  double lately_written(const account& bucket) const;
  task<ask_pressure::reply> ask_all_nodes();

  service& self_;
  wall_time started_;
  std::map<bucket_id, account> accounts_;
  std::string warning_;
  bool any_full_ = false;
  std::optional<instant> refused_;
};

}  // namespace strew
