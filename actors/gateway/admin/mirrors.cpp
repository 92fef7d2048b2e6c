#include <algorithm>
#include <nlohmann/json.hpp>

#include "actors/gateway/admin/bucket_requests.hpp"
#include "actors/gateway/admin/feeds.hpp"
#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/limits.hpp"
#include "messages/feed.hpp"

namespace strew::admin {
namespace {

/// Slower than this, requests that share it would be given up for idle.
constexpr uint64_t lowest_mirror_limit = 16 * limits::kib;
/// One page may have to compare the bytes of the largest object.
constexpr duration comparing_timeout = 24h;

error no_mirror_of(const std::string& bucket) {
  return fail(errc::not_found, fmt::format("the bucket \"{}\" has no mirror; see `strew mirror list`", bucket));
}

/// The bucket of that name comes before deleted ones.
result<const bucket_entry*> mirrored_bucket(const known_map& known, const std::string& name) {
  for (const bucket_entry* bucket : buckets_with_feeds(known)) {
    if (bucket->name == name && bucket->mirror) return bucket;
  }
  return no_mirror_of(name);
}

/// Other stores take names that this one would not.
bool may_name_a_bucket(std::string_view name) {
  constexpr size_t longest = 255;
  return !name.empty() && name.size() <= longest && name.front() != '.' && name.front() != '-' &&
         encode_component(name) == name;
}

result<mirror_entry> mirror_in(const admin_request& request) {
  mirror_entry mirror;
  TRY(mirror.remote, request.text("remote"));
  TRY(mirror.bucket, request.text("target_bucket"));
  if (!may_name_a_bucket(mirror.bucket))
    return fail(errc::invalid, "the target is a whole bucket, named by letters, digits and ._-");
  TRY(mirror.keep_deleted, request.flag("keep_deleted"));
  if (request.has("limit_bytes_per_second")) {
    TRY(mirror.limit, request.number("limit_bytes_per_second"));
  }
  if (mirror.limit != 0 && mirror.limit < lowest_mirror_limit)
    return fail(errc::invalid, "a mirror's limit is at least 16 KiB a second, or 0 for none");
  return mirror;
}

/// The edit that gives the bucket this mirror. A deleted bucket's mirror gives the target up.
result<registry_page> with_mirror(const known_map& known, bucket_id id, const mirror_entry& mirror) {
  const remote_entry* remote = known.names.remote(mirror.remote);
  if (remote == nullptr)
    return fail(errc::not_found, fmt::format("there is no remote \"{}\"; `strew remote add` makes one", mirror.remote));
  const bucket_entry* bucket = known.find(id);
  if (bucket == nullptr || bucket->deleted != 0) return fail(errc::no_such_bucket, "the bucket has just been deleted");
  if (const auto& before = bucket->mirror; before && before->id != mirror.id) {
    return fail(errc::exists, fmt::format("the bucket is mirrored to {}/{} already, and may have one mirror; "
                                          "`strew mirror remove` ends that",
                                          before->remote, before->bucket));
  }
  if (!bucket->mirror) TRY_OK(check_room_for_feed(known));
  registry_page edit{.buckets = {*bucket}, .remotes = {*remote}};
  edit.buckets.front().mirror = mirror;
  for (const bucket_entry* other : buckets_with_feeds(known)) {
    if (other == bucket || !other->mirror || other->mirror->bucket != mirror.bucket) continue;
    const remote_entry* theirs = known.names.remote(other->mirror->remote);
    if (theirs == nullptr || theirs->url != remote->url) continue;
    if (other->deleted == 0)
      return fail(errc::exists, fmt::format("the bucket {} is mirrored to that target already", other->name));
    edit.buckets.emplace_back(*other).mirror.reset();
  }
  return edit;
}

task<json> mirror_of(service& self, bucket_id bucket) {
  CO_TRY(const auto feeds, co_await feeds_json(self, bucket));
  if (feeds.at("mirrors").empty()) co_return fail(errc::not_found, "the mirror has just been removed");
  co_return feeds.at("mirrors").at(0);
}

json verdict_json(const verify_mirror::reply& page) {
  constexpr std::array names{"none", "missing", "extra", "content", "metadata", "tags", "unreadable"};
  auto differences = json::array();
  for (const auto& one : page.findings)
    differences.push_back({{"key", one.key}, {"difference", names.at(raw(one.difference))}});
  return {{"checked", page.checked},
          {"differences", std::move(differences)},
          {"more", page.more},
          {"next", to_hex(page.next)}};
}

}  // namespace

task<json> list_mirrors(service& self, const admin_request& request) {
  CO_TRY(const auto known, co_await verified_map(self));
  auto buckets = buckets_with_feeds(*known);
  std::erase_if(buckets, [](const bucket_entry* one) { return !one->mirror; });
  if (request.has("bucket")) {
    CO_TRY(const auto name, request.text("bucket"));
    CO_TRY(const auto* named, mirrored_bucket(*known, name));
    buckets.assign(1, named);
  }
  CO_TRY(auto feeds, co_await feeds_json(self, known, std::move(buckets)));
  feeds.erase("webhooks");
  co_return feeds;
}

task<json> add_mirror(service& self, const admin_request& request) {
  CO_TRY(const auto known, co_await verified_map(self));
  CO_TRY(const auto bucket, bucket_in(request, *known));
  CO_TRY(auto mirror, mirror_in(request));
  CO_TRY(const bool overwrite, request.flag("overwrite"));
  const auto& before = bucket.mirror;
  const bool again = before && before->remote == mirror.remote && before->bucket == mirror.bucket;
  if (again) {
    std::tie(mirror.id, mirror.since, mirror.orders) = std::tie(before->id, before->since, before->orders);
  } else {
    mirror.id = self.random().next() | 1U;
    CO_TRY(mirror.since, co_await latest_version_of(self, bucket.id));
  }
  ++mirror.orders;
  CO_OK(with_mirror(*known, bucket.id, mirror));

  const check_target question{bucket.id, mirror, !overwrite};
  const auto checked = co_await self.ask(self.node().local<role::courier>(), question, comparing_timeout);
  if (!checked) {
    co_return fail(errc::invalid,
                   fmt::format("cannot mirror to {}/{}: {}", mirror.remote, mirror.bucket, checked.error().message));
  }
  if (!checked->risk.empty()) co_return fail(errc::precondition_failed, checked->risk);
  mirror.target = checked->target;
  mirror.created = self.wall();
  const registry_editor enter = [&](const known_map& latest) { return with_mirror(latest, bucket.id, mirror); };
  CO_OK(co_await change_registry(self, enter));
  co_return co_await mirror_of(self, bucket.id);
}

task<json> remove_mirror(service& self, const admin_request& request) {
  CO_TRY(const auto name, request.text("bucket"));
  CO_TRY(const auto known, co_await verified_map(self));
  CO_TRY(const auto* bucket, mirrored_bucket(*known, name));
  const registry_editor erase = [&](const known_map& latest) {
    registry_page edit;
    if (const bucket_entry* entry = latest.find(bucket->id)) edit.buckets.emplace_back(*entry).mirror.reset();
    return edit;
  };
  CO_OK(co_await change_registry(self, erase));
  co_return json::object({{"bucket", name}});
}

task<json> compare_mirror(service& self, const admin_request& request) {
  CO_TRY(const auto known, co_await verified_map(self));
  CO_TRY(const auto bucket, bucket_in(request, *known));
  if (!bucket.mirror) co_return no_mirror_of(bucket.name);
  verify_mirror question{bucket.id, *bucket.mirror};
  if (request.has("after")) {
    CO_TRY(const auto text, request.text("after"));
    const auto after = from_hex(text);
    if (!after) co_return fail(errc::invalid, R"("after" is the "next" of the page before)");
    question.after = *after;
  }
  const auto page = co_await self.ask(self.node().local<role::courier>(), std::move(question), comparing_timeout);
  if (!page) co_return fail(errc::unavailable, "the two sides cannot be compared: " + page.error().message);
  co_return verdict_json(*page);
}

}  // namespace strew::admin
