#pragma once

#include <span>

#include "actors/gateway/http/message.hpp"
#include "actors/gateway/protocol/xml.hpp"

namespace strew::s3 {

struct cors_rule {
  std::vector<std::string> origins;  ///< These and `headers` may have one `*` each.
  std::vector<std::string> methods;
  std::vector<std::string> headers;
  std::vector<std::string> exposed;
  std::optional<uint64_t> max_age;
};

result<std::vector<cors_rule>> parse_cors(const xml_element& root);

/// The response headers that the first rule to allow this request gives. Nothing if none allows it.
std::optional<fields> cors_headers(std::span<const cors_rule> rules, const http_request& request);

}  // namespace strew::s3
