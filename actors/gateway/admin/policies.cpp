#include <nlohmann/json.hpp>

#include "actors/gateway/admin/handlers.hpp"
#include "actors/monitor/policy_orders.hpp"
#include "actors/monitor/sight.hpp"
#include "storage/repair/capacity.hpp"
#include "storage/repair/policy_changes.hpp"
#include "storage/topology.hpp"

namespace strew::admin {
namespace {

/// The members "name" and "policy".
result<std::pair<std::string, policy>> named_policy(const admin_request& request) {
  TRY(auto name, request.text("name"));
  TRY(const auto text, request.text("policy"));
  if (const auto shape = parse_policy(text)) return std::pair(std::move(name), *shape);
  return fail(errc::invalid,
              fmt::format("'{}' is no policy: give K+M, such as 4+2, with K at least 1 and K+M at most {}", text,
                          policy::max_width));
}

json named_policy_json(const std::pair<std::string, policy>& named) {
  return {{"name", named.first}, {"policy", to_string(named.second)}};
}

json code_json(policy shape, const loss_limits& limits, uint64_t stored_bytes) {
  return {{"policy", to_string(shape)},
          {"may_lose", {{"drives", limits.drives}, {"nodes", limits.nodes}, {"zones", limits.zones}}},
          {"stored_bytes", stored_bytes}};
}

json conversion_json(const std::pair<std::string, policy>& named, const conversion_effect& effect, bool dry_run) {
  json shown = named_policy_json(named);
  shown["before"] = code_json(effect.from, effect.before, effect.stored_bytes);
  shown["after"] = code_json(named.second, effect.after, effect.stored_bytes_after);
  shown["weaker"] = effect.lowers;
  shown["warning"] = effect.after.warning;
  shown["started"] = !dry_run && effect.from != named.second;
  return shown;
}

}  // namespace

task<json> add_policy(service& self, const admin_request& request) {
  CO_TRY(const auto named, named_policy(request));
  CO_OK(co_await order_new_policy(self, named.first, named.second));
  co_return named_policy_json(named);
}

task<json> widen_policy(service& self, const admin_request& request) {
  CO_TRY(const auto named, named_policy(request));
  CO_OK(co_await order_widening(self, named.first, named.second));
  co_return named_policy_json(named);
}

task<json> convert_policy(service& self, const admin_request& request) {
  CO_TRY(const auto named, named_policy(request));
  CO_TRY(const bool dry_run, request.flag("dry_run"));
  CO_TRY(const bool weaker, request.flag("weaker"));
  auto terms = weaker ? conversion_terms::even_if_weaker : conversion_terms::unless_weaker;
  if (dry_run) terms = conversion_terms::only_describe;
  CO_TRY(const auto effect, co_await order_conversion(self, named.first, named.second, terms));
  co_return conversion_json(named, effect, dry_run);
}

task<json> remove_policy(service& self, const admin_request& request) {
  CO_TRY(const auto name, request.text("name"));
  CO_OK(co_await order_policy_removal(self, name));
  json shown;
  shown["name"] = name;
  co_return shown;
}

void add_room(service& self, json& policies) {
  auto known = self.node().board().map();
  if (!known) return;
  const sight seen(self, std::move(known));
  const bytes_by_drive spare = spare_bytes(seen.map(), seen.drives);
  for (json& shown : policies) {
    const auto id = find_policy(seen.map(), shown.at("name").get<std::string>());
    const policy shape = parse_policy(shown.at("policy").get<std::string>()).value_or(policy());
    const drive_addition best = best_addition(seen.map(), shape, spare);
    const auto from = id ? converting_from(seen.map(), *id) : std::nullopt;
    shown["usable_bytes"] = usable_bytes(seen.map(), shape, spare);
    shown["best_addition"] = {
        {"nodes", best.nodes}, {"drive_bytes", best.drive_bytes}, {"gain_bytes", best.gain_bytes}};
    shown["converting_from"] = from ? json(to_string(*from)) : json();
  }
}

}  // namespace strew::admin
