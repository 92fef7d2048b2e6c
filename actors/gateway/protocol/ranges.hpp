#pragma once

#include <string_view>

#include "messages/error.hpp"

namespace strew::s3 {

struct byte_range {
  uint64_t offset = 0;
  uint64_t length = 0;

  uint64_t end() const { return offset + length; }
  bool operator==(const byte_range&) const = default;
};

/// What a Range header asks of `size` bytes; InvalidRange if it lies past them. Nothing, which means all of them, if it
/// is malformed, lists several ranges, or asks for the end of nothing: so HTTP allows and S3 does.
result<std::optional<byte_range>> parse_range(std::string_view header, uint64_t size);

/// Reads x-amz-copy-source-range, which must give both ends, inside the source.
result<byte_range> parse_copy_range(std::string_view header, uint64_t size);

}  // namespace strew::s3
