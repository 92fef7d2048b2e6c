#include <charconv>
#include <nlohmann/json.hpp>

#include "actors/gateway/admin/bucket_requests.hpp"
#include "actors/gateway/admin/handlers.hpp"
#include "messages/client.hpp"
#include "storage/bucket/points.hpp"

namespace strew::admin {
namespace {

constexpr uint64_t usual_history_page = 1000;

result<uint32_t> page_limit(const admin_request& request) {
  if (!request.has("limit")) return usual_history_page;
  TRY(const uint64_t limit, request.number("limit"));
  return static_cast<uint32_t>(std::min<uint64_t>(limit, UINT32_MAX));
}

/// The member `name` has the user's words. `name_times` has the times that they may mean, in microseconds since 1970
/// and separated by commas: only the caller knows the user's time zone.
result<point> point_in(const admin_request& request, const std::string& name) {
  if (!request.has(name)) return point();
  TRY(const auto words, request.text(name));
  auto wanted = point_from_words(words);
  if (!request.has(name + "_times")) return wanted;
  TRY(const auto times, request.text(name + "_times"));
  for (const char *at = times.data(), *end = at + times.size(); at < end && wanted.times.size() < 2; ++at) {
    const auto parsed = std::from_chars(at, end, wanted.times.emplace_back());
    if (parsed.ec != std::errc()) return fail(errc::invalid, name + "_times must be a list of numbers");
    at = parsed.ptr;
  }
  return wanted;
}

json version_json(const mark& one) {
  return {{"version", one.version},
          {"time", format_time(one.time)},
          {"objects", one.usage.objects},
          {"bytes", one.usage.bytes}};
}

const char* change_name(difference_kind kind) {
  if (kind == difference_kind::modified) return "modified";
  return kind == difference_kind::added ? "added" : "removed";
}

}  // namespace

task<json> history(service& self, const admin_request& request) {
  list_history query;
  CO_TRY(query.limit, page_limit(request));
  if (request.has("before")) {
    CO_TRY(query.before, request.number("before"));
  }
  CO_TRY(const auto page, co_await ask_about_bucket(self, request, query));
  auto versions = json::array();
  for (const auto& entry : page.entries) {
    versions.push_back(version_json(entry.mark));
    versions.back()["changes"] = entry.changes;
    versions.back()["note"] = entry.note;
  }
  co_return json{{"versions", std::move(versions)},
                 {"more", page.more},
                 {"oldest", version_json(page.oldest)},
                 {"period_seconds", page.period_seconds}};
}

task<json> list_snapshots(service& self, const admin_request& request) {
  CO_TRY(const auto listed, co_await ask_about_bucket(self, request, strew::list_snapshots()));
  auto snapshots = json::array();
  for (const auto& one : listed.snapshots) {
    snapshots.push_back(version_json(one.mark));
    snapshots.back()["name"] = one.name;
    snapshots.back()["time"] = format_time(one.created);
  }
  co_return json{{"snapshots", std::move(snapshots)}};
}

task<json> create_snapshot(service& self, const admin_request& request) {
  strew::create_snapshot order;
  CO_TRY(order.name, request.text("name"));
  CO_TRY(const auto made, co_await ask_about_bucket(self, request, order));
  co_return json{{"name", order.name}, {"version", made.version}};
}

task<json> remove_snapshot(service& self, const admin_request& request) {
  strew::remove_snapshot order;
  CO_TRY(order.name, request.text("name"));
  CO_OK(co_await ask_about_bucket(self, request, order));
  co_return json{{"name", order.name}};
}

task<json> diff(service& self, const admin_request& request) {
  diff_bucket query;
  CO_TRY(query.from, point_in(request, "from"));
  CO_TRY(query.to, point_in(request, "to"));
  CO_TRY(query.limit, page_limit(request));
  if (request.has("after")) {
    CO_TRY(query.after, request.text("after"));
  }
  CO_TRY(const auto page, co_await ask_about_bucket(self, request, std::move(query)));
  auto changes = json::array();
  for (const auto& one : page.differences) {
    changes.push_back({{"key", one.key},
                       {"change", change_name(one.kind)},
                       {"bytes_before", one.size_before},
                       {"bytes_after", one.size_after}});
  }
  co_return json{{"changes", std::move(changes)},
                 {"more", page.more},
                 {"from", version_json(page.from)},
                 {"to", version_json(page.to)}};
}

task<json> roll_back(service& self, const admin_request& request) {
  strew::roll_back order;
  CO_TRY(order.to, point_in(request, "to"));
  CO_TRY(const auto rolled, co_await ask_about_bucket(self, request, std::move(order)));
  co_return json{{"version", rolled.version}, {"undo_version", rolled.version - 1}};
}

}  // namespace strew::admin
