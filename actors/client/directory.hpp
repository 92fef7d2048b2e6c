#pragma once

// The client's requests about what the registry lists: buckets and keys.

#include "actors/framework/service.hpp"
#include "messages/client.hpp"

namespace strew::directory {

result<> check_policy(const cluster_map& map, policy_id policy);

task<resolve::reply> look_up(service& self, resolve request);
task<update_bucket::reply> update(service& self, update_bucket request);
task<add_key::reply> add(service& self, add_key request);
task<remove_key::reply> remove(service& self, remove_key request);

}  // namespace strew::directory
