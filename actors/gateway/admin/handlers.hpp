#pragma once

#include "actors/gateway/admin/admin.hpp"

namespace strew::admin {

// inspect.cpp
task<json> inspect(service& self, const admin_request& request);

// keys.cpp
task<json> list_keys(service& self, const admin_request& request);
task<json> add_key(service& self, const admin_request& request);
task<json> remove_key(service& self, const admin_request& request);

// bucket.cpp
task<json> set_bucket(service& self, const admin_request& request);

}  // namespace strew::admin
