#include <nlohmann/json.hpp>

#include "actors/gateway/admin/bucket_requests.hpp"
#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/monitor/orders.hpp"
#include "actors/store_access/map_access.hpp"
#include "messages/upkeep.hpp"

namespace strew::admin {
namespace {

json lost_page_json(const std::string& bucket, find_losses::reply page) {
  json lost = json::array();
  for (lost_object& one : page.lost) {
    one.bucket = bucket;
    lost.push_back(lost_json(one));
  }
  return {{"lost", std::move(lost)}, {"checked", page.checked}, {"next", to_hex(page.next)}};
}

json forgotten_json(uint64_t parts) {
  return {{"forgotten_parts", parts}};
}

}  // namespace

json lost_json(const lost_object& object) {
  json shown{{"bucket", object.bucket}, {"key", object.key}, {"live", object.live}};
  if (!object.detail.empty()) shown["detail"] = object.detail;
  return shown;
}

task<json> list_lost(service& self, const admin_request& request) {
  find_losses page;
  if (request.has("from")) {
    CO_TRY(const auto text, request.text("from"));
    const auto from = from_hex(text);
    if (!from) co_return fail(errc::invalid, "\"from\" is the \"next\" of the page before");
    page.from = *from;
  }
  CO_TRY(auto found, co_await ask_about_bucket(self, request, std::move(page)));
  co_return lost_page_json(*request.text("bucket"), std::move(found));
}

task<json> forget_lost(service& self, const admin_request& request) {
  CO_TRY(const auto known, co_await verified_map(self));
  if (const auto bucket = bucket_in(request, *known); bucket && bucket->mirror) {
    co_return fail(errc::conflict,
                   "the bucket's mirror would go on to delete its copy of what is forgotten; first run "
                   "`strew mirror remove`, which leaves the copy as it is");
  }
  CO_TRY(const auto forgotten, co_await ask_about_bucket(self, request, forget_losses()));
  std::ignore = co_await order_survey(self, false);  // so that the status follows soon
  co_return forgotten_json(forgotten.parts);
}

}  // namespace strew::admin
