#pragma once

#include "actors/gateway/admin/admin.hpp"
#include "actors/gateway/transfer/master_key.hpp"
#include "messages/monitor.hpp"

namespace strew {
struct bucket_entry;
struct known_map;
}  // namespace strew

namespace strew::admin {

// status.cpp
task<json> status(service& self, const admin_request& request);
task<json> list_repairs(service& self, const admin_request& request);
task<json> list_policies(service& self, const admin_request& request);
task<json> list_nodes(service& self, const admin_request& request);

// repair.cpp
task<json> pause_repair(service& self, const admin_request& request);
task<json> resume_repair(service& self, const admin_request& request);
task<json> limit_repair(service& self, const admin_request& request);
task<json> start_survey(service& self, const admin_request& request);
task<json> start_scrub(service& self, const admin_request& request);
task<json> add_drive(service& self, const admin_request& request);
task<json> drain_drive(service& self, const admin_request& request);
task<json> abandon_drive(service& self, const admin_request& request);
task<json> forget_drive(service& self, const admin_request& request);
task<json> drain_node(service& self, const admin_request& request);
task<json> remove_node(service& self, const admin_request& request);

// policies.cpp
task<json> add_policy(service& self, const admin_request& request);
task<json> widen_policy(service& self, const admin_request& request);
task<json> convert_policy(service& self, const admin_request& request);
task<json> remove_policy(service& self, const admin_request& request);
/// Adds to each policy of a status how much fits under it, what would add most to that, and any conversion.
void add_room(service& self, json& policies);

// versions.cpp
/// Adds to a status the store's format level, and each node's release.
void add_versions(service& self, json& status);

// losses.cpp
task<json> list_lost(service& self, const admin_request& request);
task<json> forget_lost(service& self, const admin_request& request);
json lost_json(const lost_object& object);

// inspect.cpp
task<json> inspect(service& self, const admin_request& request);

// keys.cpp
/// What new secrets are sealed under. It is false if this node has none.
task<s3::master_key> master_for_secrets(service& self, const admin_request& request);
task<json> list_keys(service& self, const admin_request& request);
task<json> add_key(service& self, const admin_request& request);
task<json> set_key(service& self, const admin_request& request);
task<json> rotate_key(service& self, const admin_request& request);
task<json> remove_key(service& self, const admin_request& request);

// master_key.cpp
task<json> rotate_master_key(service& self, const admin_request& request);
task<json> finish_master_key(service& self, const admin_request& request);

// access_warnings.cpp
/// For the status: stored policies that would be refused today, and a rotation of the master key that is not over.
std::vector<std::string> access_warnings(const known_map& known);

// bucket.cpp
task<json> set_bucket(service& self, const admin_request& request);

// bucket_life.cpp
task<json> fork_bucket(service& self, const admin_request& request);
task<json> undelete_bucket(service& self, const admin_request& request);
task<json> purge_bucket(service& self, const admin_request& request);

// restore.cpp
task<json> restore(service& self, const admin_request& request);

// schedule.cpp
task<json> schedule_snapshots(service& self, const admin_request& request);
json schedule_json(const bucket_entry& bucket);

// history.cpp
task<json> history(service& self, const admin_request& request);
task<json> list_snapshots(service& self, const admin_request& request);
task<json> create_snapshot(service& self, const admin_request& request);
task<json> remove_snapshot(service& self, const admin_request& request);
task<json> diff(service& self, const admin_request& request);
task<json> roll_back(service& self, const admin_request& request);

// remotes.cpp
task<json> list_remotes(service& self, const admin_request& request);
task<json> add_remote(service& self, const admin_request& request);
task<json> remove_remote(service& self, const admin_request& request);

// mirrors.cpp
task<json> list_mirrors(service& self, const admin_request& request);
task<json> add_mirror(service& self, const admin_request& request);
task<json> remove_mirror(service& self, const admin_request& request);
task<json> compare_mirror(service& self, const admin_request& request);

// webhooks.cpp
task<json> list_webhooks(service& self, const admin_request& request);
task<json> add_webhook(service& self, const admin_request& request);
task<json> remove_webhook(service& self, const admin_request& request);

// feeds.cpp
/// Adds the members "mirrors" and "webhooks" to the status. One that is failing lowers its health, with a warning.
task<> add_feeds(service& self, json& status);

// space.cpp
task<json> list_buckets(service& self, const admin_request& request);
task<json> start_gc(service& self, const admin_request& request);
task<json> describe_gc(service& self, const admin_request& request);
/// Adds the member "space" to the status, and any warning about it to "warnings".
task<> add_space(service& self, json& status);

}  // namespace strew::admin
