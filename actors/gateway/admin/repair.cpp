#include <nlohmann/json.hpp>

#include "actors/gateway/admin/handlers.hpp"
#include "actors/monitor/auditor.hpp"
#include "actors/monitor/orders.hpp"

namespace strew::admin {
namespace {

json one_member(const char* name, json value) {
  return {{name, std::move(value)}};
}

json drive_id_json(drive_id drive) {
  return one_member("id", to_string(drive));
}

}  // namespace

task<json> pause_repair(service& self, const admin_request& /*request*/) {
  CO_OK(co_await order_pause(self, true));
  co_return one_member("paused", true);
}

task<json> resume_repair(service& self, const admin_request& /*request*/) {
  CO_OK(co_await order_pause(self, false));
  co_return one_member("paused", false);
}

task<json> limit_repair(service& self, const admin_request& request) {
  CO_TRY(const uint64_t limit, request.number("bytes_per_second"));
  CO_OK(co_await order_limit(self, limit));
  co_return one_member("limit_bytes_per_second", limit);
}

task<json> start_survey(service& self, const admin_request& /*request*/) {
  CO_OK(co_await order_survey(self, false));
  co_return one_member("started", true);
}

task<json> start_scrub(service& self, const admin_request& request) {
  CO_TRY(const bool audit, request.flag("audit"));
  if (audit) CO_OK(co_await call_for_audit(self));
  CO_OK(co_await order_survey(self, true));
  co_return one_member("started", true);
}

task<json> add_drive(service& self, const admin_request& request) {
  CO_TRY(auto node, request.text("node"));
  CO_TRY(auto path, request.text("path"));
  CO_TRY(const bool force, request.flag("force"));
  CO_TRY(const drive_id drive, co_await order_new_drive(self, std::move(node), std::move(path), force));
  co_return drive_id_json(drive);
}

task<json> drain_drive(service& self, const admin_request& request) {
  CO_TRY(auto id, request.text("id"));
  CO_TRY(const drive_id drive, co_await order_drain(self, std::move(id)));
  co_return drive_id_json(drive);
}

task<json> abandon_drive(service& self, const admin_request& request) {
  CO_TRY(auto id, request.text("id"));
  CO_TRY(const drive_id drive, co_await order_abandon(self, std::move(id)));
  co_return drive_id_json(drive);
}

task<json> forget_drive(service& self, const admin_request& request) {
  CO_TRY(auto id, request.text("id"));
  CO_TRY(const drive_id drive, co_await order_forgetting(self, std::move(id)));
  co_return drive_id_json(drive);
}

task<json> drain_node(service& self, const admin_request& request) {
  CO_TRY(const auto node, request.text("node"));
  CO_TRY(const bool abandon, request.flag("abandon"));
  CO_OK(co_await order_node_drain(self, node, abandon));
  co_return one_member("node", node);
}

task<json> remove_node(service& self, const admin_request& request) {
  CO_TRY(const auto node, request.text("node"));
  CO_TRY(const bool force, request.flag("force"));
  CO_OK(co_await order_node_removal(self, node, force));
  co_return one_member("node", node);
}

}  // namespace strew::admin
