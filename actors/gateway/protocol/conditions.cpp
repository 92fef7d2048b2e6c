#include "actors/gateway/protocol/conditions.hpp"

#include <algorithm>

#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew::s3 {

std::vector<std::string> parse_etags(std::string_view header, bool weak_too) {
  std::vector<std::string> etags;
  for (auto one : split_list(header, ',')) {
    if (weak_too && one.starts_with("W/")) one.remove_prefix(2);
    etags.emplace_back(unquoted(one));
  }
  return etags;
}

// RFC 9110, section 13.2.2: a condition on the ETag overrides its twin on the date, and a bad date is no condition.
freshness judge_conditions(const fields& headers, std::string_view prefix, std::string_view etag, wall_time modified) {
  const auto header = [&](std::string_view name) {
    return prefix.empty() ? headers.get(name) : headers.get(std::string(prefix).append(name));
  };
  const auto names_it = [&](std::string_view list, bool weak_too) {
    return std::ranges::any_of(parse_etags(list, weak_too), [&](const auto& one) { return one == "*" || one == etag; });
  };
  if (const auto match = header("if-match"); !match.empty()) {
    if (!names_it(match, false)) return {"If-Match"};
  } else if (const auto since = parse_http_date(header("if-unmodified-since"))) {
    if (whole_seconds(modified) > *since) return {"If-Unmodified-Since"};
  }
  if (const auto match = header("if-none-match"); !match.empty()) {
    if (names_it(match, true)) return {"If-None-Match", true};
  } else if (const auto since = parse_http_date(header("if-modified-since"))) {
    if (whole_seconds(modified) <= *since) return {"If-Modified-Since", true};
  }
  return {};
}

bool range_applies(const fields& headers, std::string_view etag, wall_time modified) {
  const auto* wanted = headers.find("if-range");
  return wanted == nullptr || unquoted(*wanted) == etag || parse_http_date(*wanted) == whole_seconds(modified);
}

}  // namespace strew::s3
