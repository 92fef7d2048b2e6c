#include <nlohmann/json.hpp>

#include "actors/gateway/admin/bucket_requests.hpp"
#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew::admin {
namespace {

result<restore_objects> restore_order(const admin_request& request) {
  restore_objects order{.by = request.caller};
  TRY(order.scope.from, point_in(request, "from"));
  TRY(order.dry_run, request.flag("dry_run"));
  if (request.has("prefix")) {
    TRY(order.scope.prefix, request.text("prefix"));
  }
  if (request.has("by")) {
    TRY(order.scope.only_by, request.text("by"));
    if (order.scope.only_by.empty()) return fail(errc::invalid, "name the key whose changes are to be undone");
  }
  if (request.has("after")) {
    TRY(const auto text, request.text("after"));
    const auto after = from_hex(text);
    if (!after) return fail(errc::invalid, R"("after" is the "next" of the page before)");
    order.scope.after = *after;
  }
  return order;
}

json restore_json(const restore_objects::reply& page, const std::string& caller) {
  constexpr std::array<std::string_view, 6> verdicts{"brought_back",  "reverted", "removed",
                                                     "changed_since", "locked",   "over_quota"};
  auto changes = json::array();
  auto left = json::array();
  for (const restore_item& one : page.items) {
    const auto verdict = verdicts.at(raw(one.verdict));
    if (one.verdict < restore_verdict::changed_by_other) {
      changes.push_back({{"key", one.key}, {"change", verdict}, {"bytes", one.size}});
    } else {
      left.push_back({{"key", one.key}, {"reason", verdict}, {"by", one.other}});
    }
  }
  return {{"changes", std::move(changes)},
          {"left", std::move(left)},
          {"more", page.more},
          {"next", to_hex(page.next)},
          {"from", version_json(page.from)},
          {"undo_version", page.before.version},
          {"made_by", caller}};
}

}  // namespace

task<json> restore(service& self, const admin_request& request) {
  CO_TRY(auto order, restore_order(request));
  CO_TRY(const auto page, co_await ask_about_bucket(self, request, std::move(order)));
  co_return restore_json(page, request.caller);
}

}  // namespace strew::admin
