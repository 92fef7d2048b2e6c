#pragma once

// What generated code needs to copy between plain structs and Cap'n Proto. Nothing else includes this.

#include "messages/kj_comparisons.hpp"

#include <capnp/any.h>

#include <array>
#include <span>
#include <string>
#include <vector>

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

// For extensible structs. Their `unknown` is a message of one struct, in which the known fields are zeros.

/// Empty unless `from` has bits beyond those `known`, or pointers beyond the first `known_pointers`.
buffer unknown_in(capnp::AnyStruct::Reader from, std::span<const uint8_t> known, unsigned known_pointers);
void restore_unknown(const buffer& unknown, capnp::AnyStruct::Builder to);

struct struct_size {
  uint16_t data_words = 0;
  uint16_t pointers = 0;

  void fit(const buffer& unknown);
};

inline capnp::AnyPointer::Builder pointer_in(capnp::AnyStruct::Builder parent, unsigned slot) {
  return parent.getPointerSection()[slot];
}

template <class Wire, class Plain>
typename Wire::Builder room_for(capnp::AnyPointer::Builder pointer, const Plain& value) {
  struct_size size{Wire::_capnpPrivate::dataWordSize, Wire::_capnpPrivate::pointerCount};
  size.fit(value.unknown);
  return pointer.initAsAnyStruct(size.data_words, size.pointers).template as<Wire>();
}

template <class Wire, class Plain>
capnp::List<capnp::AnyStruct>::Builder room_for_all(capnp::AnyPointer::Builder pointer,
                                                    const std::vector<Plain>& values) {
  struct_size size{Wire::_capnpPrivate::dataWordSize, Wire::_capnpPrivate::pointerCount};
  for (const Plain& value : values) size.fit(value.unknown);
  return pointer.initAsListOfAnyStruct(size.data_words, size.pointers, values.size());
}

}  // namespace conversion
}  // namespace strew
