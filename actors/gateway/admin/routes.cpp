#include "actors/gateway/admin/handlers.hpp"

namespace strew {

std::span<const admin_route> admin_routes() {
  static const std::vector<admin_route> routes{
      {"GET", "inspect", admin::inspect},

      {"GET", "key/list", admin::list_keys},     {"POST", "key/add", admin::add_key},
      {"POST", "key/remove", admin::remove_key},

      {"POST", "bucket/set", admin::set_bucket},
  };
  return routes;
}

}  // namespace strew
