#pragma once

// What generated code needs to copy between plain structs and Cap'n Proto. Nothing else includes this.

#include "messages/kj_comparisons.hpp"

#include <capnp/any.h>

#include <span>
#include <string>

#include "messages/encoding.hpp"

namespace strew {

struct root_builder {
  capnp::AnyPointer::Builder pointer;
};

struct root_reader {
  capnp::AnyPointer::Reader pointer;
  const buffer& source;
};

namespace conversion {

inline capnp::Data::Reader as_data(std::string_view bytes) {
  return {reinterpret_cast<const kj::byte*>(bytes.data()), bytes.size()};
}

inline capnp::Text::Reader as_text(const std::string& value) {
  return {value.c_str(), value.size()};
}

std::string string_of(capnp::Text::Reader value);
std::string string_of(capnp::Data::Reader value);

/// Shares `source` if the bytes lie in it.
buffer buffer_of(capnp::Data::Reader value, const buffer& source);

/// Throws, as Cap'n Proto's own checks do, unless `value` is below `count`.
uint16_t checked_enum(uint16_t value, uint16_t count);

/// Throws if a list claims more elements than its message could hold, before memory is set aside for them.
size_t checked_count(size_t count, const buffer& source);

}  // namespace conversion
}  // namespace strew
