#include "actors/gateway/admin/feeds.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/courier/web_address.hpp"
#include "actors/store_access/catalog_access.hpp"
#include "messages/feed.hpp"
#include "storage/bucket/points.hpp"

namespace strew::admin {
namespace {

constexpr size_t feeds_described_at_once = 32;
constexpr duration describing_patience = 10s;
/// A worker that has work is heard of several times as often.
constexpr wall_time longest_silence_of_a_worker = 90 * wall_second;
constexpr size_t most_feed_warnings = 20;

using feed_report = result<describe_feeds::reply>;

bool has_problem(const json& shown) {
  return !shown.at("problem").get<std::string>().empty();
}

/// Adds what both kinds of feed say of their progress. Yields null if that is not known.
template <class Entry>
const feed_position* add_progress(json& shown, const feed_report& report, const Entry& entry, wall_time now) {
  shown.update({{"state", "failing"}, {"version", nullptr}, {"latest_version", nullptr}, {"lag_seconds", nullptr}});
  shown["problem"] = report ? "it has just been changed" : "its progress cannot be read: " + report.error().message;
  if (!report) return nullptr;
  const auto found = std::ranges::find(report->feeds, entry.id, [](const auto& one) { return one.position.feed; });
  if (found == report->feeds.end()) return nullptr;
  const feed_position& position = found->position;
  const wall_time lag = found->behind_since == 0 ? 0 : std::max<wall_time>(now - found->behind_since, 0);
  const wall_time millis = lag / 1000;
  shown["version"] = position.version;
  shown["latest_version"] = report->latest.version;
  shown["lag_seconds"] = static_cast<double>(millis) / 1000;
  shown["problem"] = position.problem;
  const bool has_work = position.version < report->latest.version || position.comparisons > 0;
  const wall_time silence =
      std::min(position.comparisons > 0 ? INT64_MAX : lag, now - std::max(position.noted, entry.created));
  if (position.problem.empty() && position.refused.empty() && has_work && silence > longest_silence_of_a_worker)
    shown["problem"] = "no node has worked on it since " + format_time(position.noted);
  return &position;
}

json mirror_json(const bucket_entry& bucket, const feed_report& report, wall_time now) {
  const mirror_entry& mirror = *bucket.mirror;
  json shown{{"bucket", bucket.name},
             {"remote", mirror.remote},
             {"target_bucket", mirror.bucket},
             {"keep_deleted", mirror.keep_deleted},
             {"limit_bytes_per_second", mirror.limit},
             {"created", format_time(mirror.created)},
             {"refused", json::array()},
             {"refused_unlisted", 0}};
  if (const feed_position* position = add_progress(shown, report, mirror, now)) {
    shown["version"] = position->whole_time == 0 ? json() : json(position->whole);
    for (const refused_key& one : position->refused)
      shown["refused"].push_back({{"key", one.key}, {"reason", one.reason}});
    shown["refused_unlisted"] = position->unlisted;
    if (const uint64_t count = position->refused.size() + position->unlisted; count > 0 && !has_problem(shown)) {
      shown["problem"] = fmt::format("{} {} not be mirrored; `strew mirror list` says why", count,
                                     count == 1 ? "object could" : "objects could");
    }
    const auto* moving = position->comparisons > 0 ? "comparing" : "copying";
    const bool current = position->comparisons == 0 && shown["version"] == shown["latest_version"];
    if (!has_problem(shown)) shown["state"] = current ? "current" : moving;
  }
  if (bucket.deleted != 0)
    shown.update(
        {{"state", "suspended"}, {"problem", "the bucket is deleted, and a new one of its name is not mirrored"}});
  return shown;
}

json webhook_json(const bucket_entry& bucket, const webhook_entry& webhook, const feed_report& report, wall_time now) {
  const auto address = s3::parse_web_address(webhook.url);
  json shown{{"id", hex_id(webhook.id)},
             {"bucket", bucket.name},
             {"url", address ? address->shown() : ""},
             {"prefix", webhook.prefix},
             {"events", json::array()},
             {"has_token", !webhook.token.empty()},
             {"created", format_time(webhook.created)},
             {"gaps", 0}};
  if (webhook.on_created) shown["events"].push_back("created");
  if (webhook.on_removed) shown["events"].push_back("removed");
  if (const feed_position* position = add_progress(shown, report, webhook, now)) {
    shown["gaps"] = position->gaps;
    if (!has_problem(shown)) shown["state"] = shown["version"] == shown["latest_version"] ? "current" : "sending";
  }
  return shown;
}

void warn_of_feeds(json& status) {
  size_t warned = 0;
  const auto warn = [&](const json& feed, const std::string& title) {
    const std::string state = feed.at("state");
    if (state != "failing" && state != "suspended") return;
    if (state == "failing" && status["health"] == "ok") status["health"] = "degraded";
    if (++warned > most_feed_warnings) return;
    status["warnings"].push_back(fmt::format("{} of bucket {} is {}: {}", title, feed.at("bucket").get<std::string>(),
                                             state, feed.at("problem").get<std::string>()));
  };
  for (const json& one : status.at("mirrors")) warn(one, "the mirror");
  for (const json& one : status.at("webhooks")) warn(one, "the webhook " + one.at("id").get<std::string>());
  if (warned > most_feed_warnings)
    status["warnings"].push_back("so are more; see `strew mirror list` and `strew webhook list`");
}

}  // namespace

std::vector<const bucket_entry*> buckets_with_feeds(const known_map& known) {
  std::vector<const bucket_entry*> found;
  for (const bucket_entry& bucket : known.names.buckets()) {
    if (bucket.mirror || !bucket.webhooks.empty()) found.push_back(&bucket);
  }
  std::ranges::sort(found, {}, [](const bucket_entry* one) { return std::tie(one->name, one->deleted); });
  return found;
}

result<> check_room_for_feed(const known_map& known) {
  size_t count = 0;
  for (const bucket_entry* bucket : buckets_with_feeds(known))
    count += bucket->webhooks.size() + (bucket->mirror ? 1 : 0);
  if (count < most_feeds) return done{};
  return fail(errc::over_quota, "a store has at most 1,000 mirrors and webhooks together");
}

task<uint64_t> latest_version_of(service& self, bucket_id bucket) {
  CO_TRY(const auto described, co_await ask_owner(self, bucket, describe_feeds()));
  co_return described.latest.version;
}

task<json> feeds_json(service& self, map_ptr known, std::vector<const bucket_entry*> buckets) {
  std::vector<feed_report> reports(buckets.size(), fail(errc::timeout, "other buckets took too long"));
  const instant deadline = self.now() + describing_patience;
  const describe_feeds request{known->map.version};
  const std::function<task<>(size_t)> describe = [&](size_t at) -> task<> {
    if (self.now() < deadline) reports[at] = co_await ask_owner(self, buckets[at]->id, request, describing_patience);
    co_return done{};
  };
  CO_OK(co_await for_each_index(buckets.size(), feeds_described_at_once, describe));
  json shown{{"mirrors", json::array()}, {"webhooks", json::array()}};
  for (size_t at = 0; at < buckets.size(); ++at) {
    const bucket_entry& bucket = *buckets[at];
    if (bucket.mirror) shown["mirrors"].push_back(mirror_json(bucket, reports[at], self.wall()));
    for (const webhook_entry& one : bucket.webhooks)
      shown["webhooks"].push_back(webhook_json(bucket, one, reports[at], self.wall()));
  }
  co_return shown;
}

task<json> feeds_json(service& self, bucket_id bucket) {
  CO_TRY(const auto known, co_await map_with_bucket(self, bucket));
  std::vector<const bucket_entry*> just_it(1, known->find(bucket));
  co_return co_await feeds_json(self, known, std::move(just_it));
}

task<> add_feeds(service& self, json& status) {
  const auto known = self.node().board().map();
  if (!known) co_return done{};
  CO_TRY(const auto feeds, co_await feeds_json(self, known, buckets_with_feeds(*known)));
  status.update(feeds);
  warn_of_feeds(status);
  co_return done{};
}

}  // namespace strew::admin
