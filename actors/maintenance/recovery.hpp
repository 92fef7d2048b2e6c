#pragma once

#include "actors/runtime/service.hpp"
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
  std::vector<std::pair<std::string, fate>> buckets{};
  size_t drives_found = 0;
  std::vector<drive_entry> drives_missing{};
  /// Policies with a group that has fewer than k of its drives left, so that some objects may be unreadable.
  std::vector<std::string> policies_short{};

  bool needed() const;
};

/// Works on a stopped store through this node's units 0 to `units` - 1, with no keeper running. Finds the best value of
/// each record that has lost its quorum. With `apply`, it then abandons the drives that are not there and starts new
/// generations on those that are, the map's last; so it can be cut short and run again.
task<recovery_report> recover_store(service& self, size_t units, bool apply);

}  // namespace strew
