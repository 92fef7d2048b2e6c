#pragma once

#include "actors/gateway/http/message.hpp"
#include "actors/gateway/protocol/xml.hpp"

namespace strew::s3 {

/// These check the tags against S3's rules, and sort them. The first reads x-amz-tagging; the second, a Tagging
/// document.
result<fields> parse_tag_header(std::string_view text);
result<fields> parse_tagging(const xml_element& root, size_t most);

/// Adds one Tag element to `tags`.
result<> read_tag(const xml_element& tag, fields& tags);

std::string format_tagging(const fields& tags);

}  // namespace strew::s3
