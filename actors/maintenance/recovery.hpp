#pragma once

#include "actors/framework/service.hpp"
#include "messages/map.hpp"

namespace strew {

struct recovery_report {
  enum class fate : uint8_t {
    intact,       ///< It has its quorum, and is left alone.
    recovered,    ///< With every change that was acknowledged.
    rolled_back,  ///< Its latest changes may be missing.
    unreadable,   ///< Left as it is, in case drives come back.
  };

  fate map = fate::intact;
  struct bucket {
    std::string name;
    fate head = fate::intact;
    // What a walk through it found, if drives are missing or records are damaged.
    uint64_t entries = 0;  ///< Objects, versions and parts that its index still lists.
    uint64_t lost_entries = 0;
    uint64_t lost_index_parts = 0;
    bool snapshots_damaged = false;  ///< In what the present does not hold.
    std::string unchecked{};         ///< Why the walk did not get to the end.
    size_t feeds = 0;                ///< Its mirror and webhooks, which a recovery removes.

    bool damaged() const { return lost_entries > 0 || lost_index_parts > 0 || snapshots_damaged || !unchecked.empty(); }
  };
  std::vector<bucket> buckets{};
  size_t drives_found = 0;
  std::vector<drive_entry> drives_missing{};
  bool awaits_drives = false;  ///< The store still expects some drive back.
  /// Policies with a group that has fewer than k of its drives left, so that some objects may be unreadable.
  std::vector<std::string> policies_short{};

  bool needed() const;
};

/// Works on a stopped store through this node's units 0 to `units` - 1, with no keeper running. Finds the best value of
/// each record that has lost its quorum. Without `apply`, it then checks what each bucket has lost. With it, it
/// abandons the drives that are not there and starts new generations on those that are, the map's last; so it can be
/// cut short and run again.
task<recovery_report> recover_store(service& self, size_t units, bool apply);

}  // namespace strew
