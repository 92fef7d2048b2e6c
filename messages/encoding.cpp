#include "messages/encoding.hpp"

#include "messages/kj_comparisons.hpp"

#include <capnp/message.h>
#include <capnp/serialize-packed.h>
#include <capnp/serialize.h>
#include <fmt/core.h>
#include <kj/debug.h>

#include <algorithm>
#include <array>

#include "messages/conversion.hpp"

namespace strew {
namespace {

/// The version and the packing. A plain value pads them to a word, so that it can be read in place.
constexpr size_t prefix_bytes(packing how) {
  return how == packing::plain ? sizeof(capnp::word) : 2;
}

constexpr size_t scratch_words = 128;
/// Packing turns at most 256 words of zeros into two bytes.
constexpr size_t max_words_per_packed_byte = 128;

bool aligned(const buffer& bytes) {
  return reinterpret_cast<uintptr_t>(bytes.data()) % sizeof(capnp::word) == 0;
}

void read_root(const message_type& type, void* value, capnp::MessageReader& reader, const buffer& source) {
  type.read(value, {reader.getRoot<capnp::AnyPointer>(), source});
}

void read_plain(const message_type& type, void* value, const buffer& bytes) {
  const auto source = aligned(bytes) ? bytes : buffer::copy_of(bytes.view());
  const size_t words = source.size() / sizeof(capnp::word);
  KJ_REQUIRE(words > 0);
  capnp::ReaderOptions limits;
  limits.traversalLimitInWords = (2 * words) + scratch_words;
  capnp::FlatArrayMessageReader reader({reinterpret_cast<const capnp::word*>(source.data()), words}, limits);
  read_root(type, value, reader, source);
}

void read_packed(const message_type& type, void* value, const buffer& bytes) {
  capnp::ReaderOptions limits;
  limits.traversalLimitInWords =
      std::min(bytes.size() * max_words_per_packed_byte, max_encoded_bytes / sizeof(capnp::word));
  kj::ArrayInputStream input({bytes.data(), bytes.size()});
  std::array<capnp::word, scratch_words> scratch;
  capnp::PackedMessageReader reader(input, limits, {scratch.data(), scratch.size()});
  read_root(type, value, reader, bytes);
}

}  // namespace

buffer encode(const message_type& type, const void* value, packing how) {
  std::array<capnp::word, scratch_words> scratch{};
  capnp::MallocMessageBuilder builder({scratch.data(), scratch.size()});
  root_builder root{builder.getRoot<capnp::AnyPointer>()};
  type.write(value, root);
  const size_t words = capnp::computeSerializedSizeInWords(builder);
  const size_t prefix = prefix_bytes(how);
  // At worst, packing adds two bytes to a word, and it wants ten to spare.
  auto bytes = buffer::allocate(prefix + (how == packing::plain ? words * sizeof(capnp::word) : (words + 2) * 10));
  std::fill_n(bytes.writable(), prefix, 0);
  bytes.writable()[0] = format_version;
  bytes.writable()[1] = static_cast<uint8_t>(how);
  kj::ArrayOutputStream output({bytes.writable() + prefix, bytes.size() - prefix});
  if (how == packing::plain) {
    capnp::writeMessage(output, builder);
    return bytes;
  }
  capnp::writePackedMessage(output, builder);
  return buffer::copy_of(bytes.view().substr(0, prefix + output.getArray().size()));
}

result<> decode(const message_type& type, void* value, const buffer& bytes) {
  const auto malformed = [&](const char* why) {
    return fail(errc::corrupt, fmt::format("malformed {}: {}", type.name, why));
  };
  if (bytes.size() < 2 || bytes.size() > max_encoded_bytes || bytes.data()[0] == 0) return malformed("bad prefix");
  if (bytes.data()[0] > format_version) {
    return fail(errc::newer_format,
                fmt::format("{} has format version {}, and this Strew reads up to {}; upgrade Strew", type.name,
                            bytes.data()[0], format_version));
  }
  const auto how = static_cast<packing>(bytes.data()[1]);
  if (how != packing::plain && how != packing::packed) return malformed("unknown packing");
  try {
    (how == packing::plain ? read_plain : read_packed)(type, value, bytes.part(prefix_bytes(how)));
  } catch (const kj::Exception& failure) {
    return malformed(failure.getDescription().cStr());
  }
  return done{};
}

namespace conversion {

std::string string_of(capnp::Text::Reader value) {
  return {value.begin(), value.size()};
}

std::string string_of(capnp::Data::Reader value) {
  return {value.asChars().begin(), value.size()};
}

buffer buffer_of(capnp::Data::Reader value, const buffer& source) {
  const size_t offset = reinterpret_cast<uintptr_t>(value.begin()) - reinterpret_cast<uintptr_t>(source.data());
  if (offset < source.size()) return source.part(offset, value.size());
  return buffer::copy_of({value.asChars().begin(), value.size()});
}

uint16_t checked_enum(uint16_t value, uint16_t count) {
  KJ_REQUIRE(value < count, "unknown enum value");
  return value;
}

size_t checked_count(size_t count, const buffer& source) {
  KJ_REQUIRE(count <= source.size() * max_words_per_packed_byte, "list longer than its message");
  return count;
}

}  // namespace conversion
}  // namespace strew
