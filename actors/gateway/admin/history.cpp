#include <fmt/ranges.h>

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

const char* change_name(difference_kind kind) {
  if (kind == difference_kind::modified) return "modified";
  return kind == difference_kind::added ? "added" : "removed";
}

json history_entry_json(const list_history::entry& entry, bool of_key) {
  constexpr std::array<std::string_view, 6> actions{"", "written", "deleted", "amended", "restored", "repacked"};
  auto shown = version_json(entry.mark);
  shown["changes"] = entry.changes;
  shown["note"] = entry.note;
  shown["by"] = fmt::format("{}", fmt::join(entry.by, ", "));
  if (!of_key) return shown;
  shown["change"] = actions.at(raw(entry.action));
  shown["size"] = entry.size;
  return shown;
}

}  // namespace

task<json> history(service& self, const admin_request& request) {
  list_history query;
  CO_TRY(query.limit, page_limit(request));
  if (request.has("before")) {
    CO_TRY(query.before, request.number("before"));
  }
  if (request.has("key")) {
    CO_TRY(query.key, request.text("key"));
  }
  CO_TRY(const auto page, co_await ask_about_bucket(self, request, query));
  auto versions = json::array();
  for (const auto& entry : page.entries) versions.push_back(history_entry_json(entry, !query.key.empty()));
  co_return json{{"versions", std::move(versions)},
                 {"more", page.more},
                 {"next_before", page.more ? json(page.next) : json()},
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
    snapshots.back()["version_time"] = format_time(one.mark.time);
    snapshots.back()["scheduled"] = one.scheduled;
  }
  co_return json{{"snapshots", std::move(snapshots)}};
}

task<json> create_snapshot(service& self, const admin_request& request) {
  strew::create_snapshot order{.ticket = {.by = request.caller}};
  CO_TRY(order.at, point_in(request, "at"));
  CO_TRY(order.name, request.text("name"));
  CO_TRY(const auto made, co_await ask_about_bucket(self, request, order));
  co_return json{{"name", order.name}, {"version", made.version}};
}

task<json> remove_snapshot(service& self, const admin_request& request) {
  strew::remove_snapshot order{.ticket = {.by = request.caller}};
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
  strew::roll_back order{.ticket = {.by = request.caller}};
  CO_TRY(order.to, point_in(request, "to"));
  CO_TRY(const auto rolled, co_await ask_about_bucket(self, request, std::move(order)));
  co_return json{{"version", rolled.version}, {"undo_version", rolled.version - 1}};
}

}  // namespace strew::admin
