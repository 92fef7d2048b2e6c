#include <nlohmann/json.hpp>

#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/transfer/client_calls.hpp"
#include "codec/policy.hpp"

namespace strew::admin {
namespace {

json segment_json(const inspect_object::segment& one) {
  constexpr std::array<std::string_view, 5> states{"current", "outdated", "missing", "corrupt", "offline"};
  auto slices = json::array();
  for (const auto& slice : one.slices) {
    slices.push_back(
        {{"index", slice.index}, {"drive", to_string(slice.drive)}, {"state", states.at(raw(slice.state))}});
  }
  return {{"size", one.size}, {"k", one.k}, {"tolerance", one.tolerance}, {"slices", std::move(slices)}};
}

json inspection_json(const inspect_object::reply& found, bool with_read) {
  json report{{"size", found.size},
              {"storage_class", found.policy.name},
              {"policy", to_string(policy{found.policy.k, found.policy.m})},
              {"tolerance", found.tolerance},
              {"segments", json::array()}};
  for (const auto& one : found.segments) report["segments"].push_back(segment_json(one));
  if (with_read) report["read"] = json::array();
  const auto millis = [](uint64_t micros) { return static_cast<double>(micros) / 1000; };
  for (const auto& timing : found.read) {
    report["read"].push_back({{"drive", to_string(timing.drive)},
                              {"delay_ms", millis(timing.delay_micros)},
                              {"hold_ms", millis(timing.hold_micros)},
                              {"arrived_ms", millis(timing.arrived_micros)}});
  }
  return report;
}

}  // namespace

task<json> inspect(service& self, const admin_request& request) {
  // Every slice of the object is read, and it may be very large.
  constexpr duration patience = 6h;
  resolve name;
  inspect_object question;
  CO_TRY(name.bucket, request.text("bucket"));
  CO_TRY(question.key, request.text("key"));
  CO_TRY(question.read, request.flag("read"));
  CO_TRY(const auto resolved, co_await ask_client(self, name));
  if (!resolved.bucket) co_return fail(errc::no_such_bucket, "there is no bucket named " + name.bucket);
  question.bucket = resolved.ref;
  CO_TRY(const auto found, co_await self.ask(self.node().local<role::client>(), question, patience));
  co_return inspection_json(found, question.read);
}

}  // namespace strew::admin
