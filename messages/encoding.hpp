#pragma once

// Every Cap'n Proto struct in this folder is mirrored by a plain C++ struct, generated into `messages/NAME.hpp`.
// Code works with those; this header turns them into bytes and back.

#include <memory>

#include "codec/buffer.hpp"
#include "messages/error.hpp"

namespace strew {

/// The first byte of an encoded value is a version, and one above this is refused. That of the cluster map is the
/// store's format level, which covers all that is reached through it. Other values keep the first.
constexpr uint8_t format_version = 2;
constexpr uint8_t first_format_version = 1;
/// No encoded value is larger.
constexpr size_t max_encoded_bytes = size_t{64} << 20U;

struct root_builder;
struct root_reader;

/// What the generator records of a struct, as its member `descriptor`.
struct message_type {
  uint64_t id;
  const char* name;
  void (*write)(const void* value, root_builder& root);
  void (*read)(void* value, const root_reader& root);
  std::shared_ptr<void> (*make)();
};

/// Nothing if this release has no such struct.
const message_type* find_message_type(uint64_t id);

/// Packing drops zero bytes. It suits small values that are stored by the million.
enum class packing : uint8_t { plain = 0, packed = 1 };

buffer encode(const message_type& type, const void* value, packing how);
result<> decode(const message_type& type, void* value, const buffer& bytes);

template <class T>
buffer encode(const T& value, packing how = packing::plain) {
  return encode(T::descriptor, &value, how);
}

/// Checks the version, every pointer and every enum. `buffer` members of a plain value share `bytes`.
template <class T>
result<T> decode(const buffer& bytes) {
  T value;
  TRY_OK(decode(T::descriptor, &value, bytes));
  return value;
}

}  // namespace strew
