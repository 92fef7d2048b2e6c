#pragma once

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/message.hpp"
#include "tests/support/must.hpp"

namespace strew::test {

/// The name of S3's error, or "ok".
template <class T>
std::string fault_name_of(const result<T>& outcome) {
  return outcome ? "ok" : std::string(s3::fault_of(outcome.error()).name);
}

inline wall_time time_at(std::string_view iso) {
  return parse_iso_date(iso).value_or(-1);
}

inline http_request request_for(std::string method, std::string_view target, fields headers = {}) {
  http_request head{.method = std::move(method), .headers = std::move(headers)};
  REQUIRE(head.set_target(target));
  return head;
}

}  // namespace strew::test
