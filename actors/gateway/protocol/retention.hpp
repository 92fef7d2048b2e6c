#pragma once

// Object lock, as headers and documents spell it.

#include "actors/gateway/http/message.hpp"
#include "actors/gateway/protocol/xml.hpp"
#include "messages/object.hpp"
#include "storage/time.hpp"

namespace strew::s3 {

/// What a bucket gives each new version that asks for no retention of its own.
struct default_retention {
  retention mode = retention::none;
  uint64_t days = 0;
  uint64_t years = 0;

  wall_time until(wall_time now) const;
};

result<default_retention> parse_lock_configuration(const xml_element& root);
/// An empty document lifts the retention.
result<object_lock> parse_retention(const xml_element& root, wall_time now);
result<bool> parse_legal_hold(std::string_view status);
/// From the x-amz-object-lock-* headers, if there are any.
result<std::optional<object_lock>> lock_from_headers(const fields& headers, wall_time now);

std::string_view name_of(retention mode);

}  // namespace strew::s3
