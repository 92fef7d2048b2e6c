#include "actors/client/directory.hpp"

#include <algorithm>

#include "actors/store_access/catalog_access.hpp"
#include "actors/store_access/map_access.hpp"
#include "storage/bucket/keys.hpp"

namespace strew::directory {

result<> check_policy(const cluster_map& map, policy_id policy) {
  if (raw(policy) >= map.policies.size()) return fail(errc::no_such_policy, "there is no such policy");
  return done{};
}

task<resolve::reply> look_up(service& self, resolve request) {
  const size_t mark = request.bucket.find(snapshot_separator);
  const auto name = std::string_view(request.bucket).substr(0, mark);
  const std::function<bool(const known_map&)> has_it = [&](const known_map& known) {
    return name.empty() || known.names.named(name) != nullptr;
  };
  CO_TRY(const auto known, co_await map_with(self, has_it));
  resolve::reply reply;
  const auto* bucket = known->names.named(name);
  if (bucket == nullptr) co_return reply;
  reply.ref.id = bucket->id;
  if (mark != std::string::npos) {
    reply.ref.snapshot = request.bucket.substr(mark + snapshot_separator.size());
    const list_bucket probe{reply.ref};
    const auto listed = co_await ask_reader(self, bucket->id, probe);
    if (listed.is(errc::no_such_bucket) || reply.ref.snapshot.empty()) co_return reply;
    CO_OK(listed);
  }
  reply.bucket = *bucket;
  co_return reply;
}

task<update_bucket::reply> update(service& self, update_bucket request) {
  const registry_editor replace = [&](const known_map& known) -> result<registry_page> {
    const bucket_entry* bucket = known.find(request.before.id);
    if (bucket == nullptr || bucket->deleted != 0) return fail(errc::no_such_bucket, "the bucket does not exist");
    const auto with_settings_of = [&](bucket_entry other) {
      std::tie(other.id, other.name, other.owner, other.created, other.head) =
          std::tie(bucket->id, bucket->name, bucket->owner, bucket->created, bucket->head);
      std::tie(other.family, other.deleted, other.revivals, other.forming, other.sweep) =
          std::tie(bucket->family, bucket->deleted, bucket->revivals, bucket->forming, bucket->sweep);
      return other;
    };
    auto after = with_settings_of(request.after);
    if (*bucket != after && *bucket != with_settings_of(request.before)) {
      return fail(errc::conflict, "the bucket's settings were changed meanwhile; try again");
    }
    if (after.versioning == versioning::off && bucket->versioning != versioning::off) {
      return fail(errc::invalid, "versioning can be suspended, but not turned off again");
    }
    TRY_OK(check_policy(known.map, after.policy));
    return registry_page{.buckets = {std::move(after)}};
  };
  CO_OK(co_await change_registry(self, replace));
  co_return update_bucket::reply{};
}

task<add_key::reply> add(service& self, add_key request) {
  if (request.key.name.empty() || request.key.access_key.empty()) co_return fail(errc::invalid, "a key needs a name");
  const registry_editor enter = [&](const known_map& /*known*/) { return registry_page{.keys = {request.key}}; };
  CO_OK(co_await change_registry(self, enter));
  co_return add_key::reply{};
}

task<remove_key::reply> remove(service& self, remove_key request) {
  bool seen = false;
  const registry_editor erase = [&](const known_map& known) -> result<registry_page> {
    registry_page edit;
    for (const key_entry& key : known.names.keys()) {
      if (key.name == request.name) edit.removed_keys.push_back(key.access_key);
    }
    seen = seen || !edit.removed_keys.empty();
    if (!seen) return fail(errc::not_found, fmt::format("there is no key \"{}\"; see `strew key list`", request.name));
    return edit;
  };
  CO_OK(co_await change_registry(self, erase));
  co_return remove_key::reply{};
}

}  // namespace strew::directory
