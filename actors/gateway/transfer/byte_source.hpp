#pragma once

#include <span>

#include "actors/gateway/http/message.hpp"
#include "storage/task.hpp"

namespace strew::s3 {

/// The bytes of an upload: a request's body, a form's file, or another object.
class byte_source {
public:
  virtual ~byte_source() = default;

  /// At least one byte; or none, once the source has ended and passed all its checks.
  virtual task<size_t> read(std::span<char> into) = 0;
  /// Known at the end.
  virtual fields trailers() const { return {}; }
};

}  // namespace strew::s3
