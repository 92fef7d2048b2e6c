#include "actors/gateway/protocol/cors.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/limits.hpp"

namespace strew::s3 {
namespace {

result<cors_rule> parse_cors_rule(const xml_element& element) {
  constexpr std::array<std::string_view, 5> methods{"GET", "PUT", "HEAD", "POST", "DELETE"};
  TRY_OK(element.allow({"ID", "AllowedOrigin*", "AllowedMethod*", "AllowedHeader*", "ExposeHeader*", "MaxAgeSeconds"}));
  cors_rule rule;
  for (const auto& child : element.children) {
    const auto value = trimmed(child.text);
    if (child.name != "ID" && (std::ranges::count(value, '*') > 1 || !is_header_value(value))) {
      return refuse("InvalidRequest", child.name + " must be printable and have at most one wildcard.");
    }
    if (child.name == "AllowedOrigin") rule.origins.emplace_back(value);
    if (child.name == "AllowedHeader") rule.headers.push_back(lower_case(value));
    if (child.name == "ExposeHeader") rule.exposed.emplace_back(value);
    if (child.name == "AllowedMethod") {
      if (std::ranges::find(methods, value) == methods.end()) {
        return refuse("InvalidRequest", fmt::format("CORS can allow {}, but not {}.", fmt::join(methods, ", "), value));
      }
      rule.methods.emplace_back(value);
    }
    if (child.name == "MaxAgeSeconds") {
      rule.max_age = parse_number(value);
      if (!rule.max_age) return malformed_xml("MaxAgeSeconds must be a number");
    }
  }
  if (rule.origins.empty() || rule.methods.empty())
    return malformed_xml("a rule needs AllowedOrigin and AllowedMethod");
  return rule;
}

bool any_pattern_allows(const std::vector<std::string>& patterns, std::string_view text) {
  return std::ranges::any_of(patterns, [&](const std::string& pattern) {
    const auto [start, end] = cut(pattern, '*');
    if (start.size() == pattern.size()) return text == pattern;
    return text.size() >= start.size() + end.size() && text.starts_with(start) && text.ends_with(end);
  });
}

}  // namespace

result<std::vector<cors_rule>> parse_cors(const xml_element& root) {
  TRY_OK(root.allow({"CORSRule*"}));
  if (root.children.empty() || root.children.size() > limits::cors_rules) {
    return malformed_xml(fmt::format("it needs 1 to {} rules", limits::cors_rules));
  }
  std::vector<cors_rule> rules;
  for (const auto& child : root.children) {
    TRY(auto rule, parse_cors_rule(child));
    rules.push_back(std::move(rule));
  }
  return rules;
}

std::optional<fields> cors_headers(std::span<const cors_rule> rules, const http_request& request) {
  const auto origin = request.headers.get("origin");
  if (origin.empty()) return std::nullopt;
  const auto* asked = request.headers.find("access-control-request-method");
  const auto& method = asked != nullptr ? *asked : request.method;
  const auto wanted = lower_case(request.headers.get("access-control-request-headers"));
  for (const auto& rule : rules) {
    const auto allowed = [&](std::string_view header) { return any_pattern_allows(rule.headers, header); };
    if (!any_pattern_allows(rule.origins, origin) || !any_pattern_allows(rule.methods, method) ||
        !std::ranges::all_of(split_list(wanted, ','), allowed)) {
      continue;
    }
    const bool anyone = std::ranges::find(rule.origins, "*") != rule.origins.end();
    fields headers;
    headers.add("Access-Control-Allow-Origin", anyone ? "*" : origin);
    headers.add("Access-Control-Allow-Methods", fmt::to_string(fmt::join(rule.methods, ", ")));
    if (!anyone) headers.add("Access-Control-Allow-Credentials", "true");
    if (!wanted.empty()) headers.add("Access-Control-Allow-Headers", wanted);
    if (!rule.exposed.empty())
      headers.add("Access-Control-Expose-Headers", fmt::to_string(fmt::join(rule.exposed, ", ")));
    if (rule.max_age) headers.add("Access-Control-Max-Age", std::to_string(*rule.max_age));
    return headers;
  }
  return std::nullopt;
}

}  // namespace strew::s3
