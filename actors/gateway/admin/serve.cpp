#include "actors/gateway/admin/serve.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "actors/gateway/access/scope.hpp"
#include "actors/gateway/admin/admin.hpp"
#include "actors/gateway/admin/metrics.hpp"
#include "actors/gateway/console/console.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/json.hpp"
#include "actors/gateway/s3/authenticate.hpp"

namespace strew {
namespace {

error wrong_member(std::string_view name, std::string_view kind) {
  return fail(errc::invalid, fmt::format("the request needs \"{}\", as {}", name, kind));
}

s3::response json_response(const json& value, unsigned status = 200) {
  return {.status = status,
          .headers = {{"Content-Type", "application/json"}, {"Cache-Control", "no-store"}},
          .body = value.dump(-1, ' ', false, json::error_handler_t::replace) + "\n"};
}

task<s3::response> metrics_response(const s3::request& asked) {
  s3::response made{.headers = {{"Content-Type", "text/plain; version=0.0.4"}, {"Cache-Control", "no-store"}}};
  CO_TRY(made.body, co_await render_metrics(asked.loop.self, asked.loop.meter));
  co_return made;
}

/// Any key may ask what it is. One that is held to a prefix has no other way to learn what it may list.
s3::response describe_caller(const s3::identity& caller) {
  auto allowed = json::array();
  if (caller.scope) {
    for (const key_grant& grant : *caller.scope) allowed.push_back(s3::format_key_grant(grant));
  }
  return json_response({{"name", caller.name},
                        {"admin", caller.admin},
                        {"allow", std::move(allowed)},
                        {"expires", caller.expires == 0 ? json() : json(iso_date(whole_seconds(caller.expires)))}});
}

result<const admin_route*> find_admin_route(const s3::request& asked) {
  const admin_route* other = nullptr;
  for (const auto& one : admin_routes()) {
    if (one.path != asked.target.key) continue;
    if (one.method == asked.http.method) return &one;
    other = &one;
  }
  if (other != nullptr)
    return s3::refuse("MethodNotAllowed", fmt::format("{} takes {}", asked.http.path, other->method));
  return fail(errc::not_found, fmt::format("this release has no admin route {}", asked.http.path));
}

result<json> admin_input(std::string_view body, const fields& query) {
  auto input = trimmed(body).empty() ? result<json>(json::object()) : parse_json_object(body);
  if (!input) return fail(errc::invalid, "the request's body was refused: " + input.error().message);
  for (const auto& [name, value] : query) (*input)[name] = value;
  return input;
}

result<> check_names(const json& input, std::string_view parameters) {
  const auto known = split_list(parameters, ',');
  for (const auto& [name, value] : input.items()) {
    const bool of_signature = name.starts_with("X-Amz-");
    if (of_signature || std::ranges::count(known, name) > 0) continue;
    return fail(errc::invalid, fmt::format("this route has no parameter \"{}\", so nothing was done; it takes {}", name,
                                           parameters.empty() ? "none" : parameters));
  }
  return done{};
}

}  // namespace

bool admin_request::has(std::string_view name) const {
  return input.contains(name);
}

result<std::string> admin_request::text(std::string_view name) const {
  if (!has(name) || !input.at(name).is_string()) return wrong_member(name, "a string");
  return input.at(name).get<std::string>();
}

result<uint64_t> admin_request::number(std::string_view name) const {
  if (has(name) && input.at(name).is_number_unsigned()) return input.at(name).get<uint64_t>();
  const auto spelt = text(name);
  if (const auto value = spelt ? parse_number(*spelt) : std::nullopt) return *value;
  return wrong_member(name, "a whole number that is not negative");
}

result<bool> admin_request::flag(std::string_view name) const {
  if (!has(name)) return false;
  const auto& value = input.at(name);
  if (value == true || value == "true") return true;
  if (value == false || value == "false") return false;
  return wrong_member(name, "true or false");
}

namespace s3 {

bool is_admin_request(const request& asked) {
  return asked.target.bucket == "-" && !asked.target.in_host;
}

task<response> serve_admin(request& asked) {
  const bool reads = asked.http.method == "GET" || asked.http.method == "HEAD";
  if (auto file = reads ? console_file(asked.target.key) : std::nullopt) co_return std::move(*file);
  const bool wants_metrics = reads && asked.target.key == "metrics";
  if (const auto [scheme, token] = cut(asked.http.headers.get("authorization"), ' ');
      wants_metrics && equal_ignoring_case(scheme, "Bearer")) {
    const auto& expected = asked.loop.settings.metrics_token;
    if (!expected.empty() && equal_secrets(trimmed(token), expected)) co_return co_await metrics_response(asked);
    co_return refuse("AccessDenied", "that is not the token in this node's STREW_METRICS_TOKEN");
  }

  CO_OK(co_await authenticate(asked));
  if (reads && asked.target.key == "key/self" && !asked.caller.anonymous() && !asked.caller.temporary)
    co_return describe_caller(asked.caller);
  // SigV2 signs neither the body nor these routes' parameters.
  if (!asked.caller.admin || asked.caller.temporary || !std::holds_alternative<v4_claim>(asked.signature)) {
    co_return refuse("AccessDenied",
                     "this needs a request signed with SigV4 by an admin key, not by temporary credentials");
  }
  if (wants_metrics) co_return co_await metrics_response(asked);
  CO_TRY(const auto* taken, find_admin_route(asked));
  CO_TRY(const auto body, co_await read_document(asked));
  CO_TRY(const auto input, admin_input(body, asked.http.query));
  if (taken->parameters) CO_OK(check_names(input, *taken->parameters));
  const admin_request checked{input, asked.loop.settings, asked.caller.name};
  CO_TRY(const auto output, co_await taken->handler(asked.loop.self, checked));
  co_return json_response(output);
}

response admin_error(const error& failure) {
  const auto kind = failure.code == errc::not_found ? fault{"NotFound", 404} : fault_of(failure);
  return json_response({{"error", kind.name}, {"message", failure.message}}, kind.status);
}

}  // namespace s3
}  // namespace strew
