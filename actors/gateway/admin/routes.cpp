#include "actors/gateway/admin/handlers.hpp"

namespace strew {

std::span<const admin_route> admin_routes() {
  static const std::vector<admin_route> routes{
      {"GET", "inspect", admin::inspect},

      {"GET", "key/list", admin::list_keys},
      {"POST", "key/add", admin::add_key},
      {"POST", "key/remove", admin::remove_key},

      {"POST", "bucket/set", admin::set_bucket},

      {"GET", "history", admin::history},
      {"GET", "diff", admin::diff},
      {"POST", "rollback", admin::roll_back},
      {"GET", "snapshot/list", admin::list_snapshots},
      {"POST", "snapshot/create", admin::create_snapshot},
      {"POST", "snapshot/remove", admin::remove_snapshot},
      {"GET", "gc", admin::describe_gc},
      {"POST", "gc", admin::start_gc},
  };
  return routes;
}

}  // namespace strew
