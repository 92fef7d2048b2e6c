#include "actors/client/directory.hpp"

#include <algorithm>

#include "actors/store_access/catalog_access.hpp"
#include "actors/store_access/map_access.hpp"
#include "actors/store_access/record_io.hpp"
#include "storage/bucket/keys.hpp"
#include "storage/placement.hpp"

namespace strew::directory {
namespace {

constexpr size_t max_bucket_name = 63;

result<> check_policy(const cluster_map& map, policy_id policy) {
  if (raw(policy) >= map.policies.size()) return fail(errc::no_such_policy, "there is no such policy");
  return done{};
}

/// The head is written before the map names it, so that a head which is not there always means trouble, never "empty".
task<record_ref> write_first_head(service& self, bucket_id bucket) {
  bucket_head first;
  first.latest.time = self.wall();
  first.oldest = first.root.start = first.latest;
  const auto live = self.node().board().live();
  const auto writable = [&](drive_id drive) { return live->writable(drive); };
  CO_TRY(auto record, plan_record(self.node().board().map()->map, raw(bucket), 1, writable));
  record_owner founder(self);
  CO_OK(co_await founder.take_over(record, encode(first)));
  co_return record;
}

}  // namespace

task<resolve::reply> look_up(service& self, resolve request) {
  const size_t mark = request.bucket.find(snapshot_separator);
  const auto name = std::string_view(request.bucket).substr(0, mark);
  const std::function<bool(const known_map&)> has_both = [&](const known_map& known) {
    return (name.empty() || known.names.named(name) != nullptr) &&
           (request.access_key.empty() || known.names.key(request.access_key) != nullptr);
  };
  CO_TRY(const auto known, co_await map_with(self, has_both));
  resolve::reply reply{.policies = known->map.policies};
  if (const auto* key = known->names.key(request.access_key)) reply.key = *key;
  const auto* bucket = known->names.named(name);
  if (bucket == nullptr) co_return reply;
  reply.ref.id = bucket->id;
  if (mark != std::string::npos) {
    reply.ref.snapshot = request.bucket.substr(mark + snapshot_separator.size());
    const list_snapshots query{bucket->id};
    const auto listed = co_await ask_reader(self, bucket->id, query);
    if (!listed && !listed.is(errc::no_such_bucket)) co_return listed.error();
    if (!listed || std::ranges::count(listed->snapshots, reply.ref.snapshot, &list_snapshots::entry::name) == 0) {
      co_return reply;
    }
  }
  reply.bucket = *bucket;
  co_return reply;
}

task<create_bucket::reply> create(service& self, create_bucket request) {
  auto& bucket = request.bucket;
  if (bucket.name.empty() || bucket.name.size() > max_bucket_name ||
      bucket.name.find(snapshot_separator) != std::string::npos) {
    co_return fail(errc::invalid, "a bucket's name has at most 63 characters, and no \"--at--\"");
  }
  CO_TRY(const auto known, co_await verified_map(self));
  bucket.id = {};
  const registry_page alone{.buckets = {bucket}};
  CO_OK(known->names.admits(alone, max_buckets_in(known->map)));
  CO_OK(check_policy(known->map, bucket.policy));
  bucket.created = self.wall();
  for (backoff retry(self);;) {
    bucket.id = bucket_id{self.random().next()};
    if (is_page_lineage(known->map.cluster, raw(bucket.id))) continue;
    auto head = co_await write_first_head(self, bucket.id);
    if (head) {
      bucket.head = std::move(*head);
      break;
    }
    CO_OK(co_await retry.after(head.error()));
  }
  const registry_editor enter = [&](const known_map& latest) {
    const bool entered = latest.find(bucket.id) != nullptr || latest.names.is_removed(bucket.id);
    return entered ? registry_page{} : registry_page{.buckets = {bucket}};
  };
  CO_OK(co_await change_registry(self, enter));
  co_return create_bucket::reply{};
}

task<update_bucket::reply> update(service& self, update_bucket request) {
  const registry_editor replace = [&](const known_map& known) -> result<registry_page> {
    const bucket_entry* bucket = known.find(request.before.id);
    if (bucket == nullptr) return fail(errc::no_such_bucket, "the bucket does not exist");
    const auto with_settings_of = [&](bucket_entry other) {
      std::tie(other.id, other.name, other.owner, other.created, other.head) =
          std::tie(bucket->id, bucket->name, bucket->owner, bucket->created, bucket->head);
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

task<delete_bucket::reply> remove(service& self, delete_bucket request) {
  CO_OK(co_await map_with_bucket(self, request.bucket));
  const close_bucket order{new_ticket(self)};
  const auto closed = co_await ask_owner(self, request.bucket, order);
  // A repeat of a request that succeeded finds the bucket gone.
  if (!closed.is(errc::no_such_bucket)) CO_OK(closed);
  CO_OK(co_await change_registry(self, remove_bucket_entry(request.bucket)));
  co_return delete_bucket::reply{};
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
