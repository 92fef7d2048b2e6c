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
#include "messages/release.hpp"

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

kj::ArrayPtr<const capnp::word> words_of(const buffer& bytes) {
  return {reinterpret_cast<const capnp::word*>(bytes.data()), bytes.size() / sizeof(capnp::word)};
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
  capnp::FlatArrayMessageReader reader(words_of(source), limits);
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
  bytes.writable()[0] = first_format_version;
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
  if (bytes.data()[0] > this_release.format_level) {
    return fail(errc::newer_format,
                fmt::format("{} has format version {}, and this Strew reads up to {}; upgrade Strew", type.name,
                            bytes.data()[0], this_release.format_level));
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

buffer unknown_in(capnp::AnyStruct::Reader from, std::span<const uint8_t> known, unsigned known_pointers) {
  const auto data = from.getDataSection();
  const auto pointers = from.getPointerSection();
  const auto unknown_bits = [&](size_t at) -> uint8_t { return at < known.size() ? data[at] & ~known[at] : data[at]; };
  // Without the padding that a list gives its shorter elements, so that equal values stay equal.
  size_t bytes = data.size();
  while (bytes > 0 && unknown_bits(bytes - 1) == 0) --bytes;
  unsigned count = pointers.size();
  while (count > 0 && (count <= known_pointers || pointers[count - 1].isNull())) --count;
  if (bytes == 0 && count == 0) return {};

  capnp::MallocMessageBuilder message(scratch_words);
  const auto words = static_cast<uint16_t>((bytes + sizeof(capnp::word) - 1) / sizeof(capnp::word));
  auto rest = message.getRoot<capnp::AnyPointer>().initAsAnyStruct(words, count);
  for (size_t at = 0; at < bytes; ++at) rest.getDataSection()[at] = unknown_bits(at);
  for (unsigned at = known_pointers; at < count; ++at) rest.getPointerSection()[at].set(pointers[at]);
  const auto flat = capnp::messageToFlatArray(message);
  return buffer::copy_of({flat.asChars().begin(), flat.asChars().size()});
}

void restore_unknown(const buffer& unknown, capnp::AnyStruct::Builder to) {
  if (unknown.empty()) return;
  capnp::FlatArrayMessageReader message(words_of(unknown));
  const auto rest = message.getRoot<capnp::AnyStruct>();
  for (size_t at = 0; at < rest.getDataSection().size(); ++at) to.getDataSection()[at] |= rest.getDataSection()[at];
  for (unsigned at = 0; at < rest.getPointerSection().size(); ++at) {
    if (!rest.getPointerSection()[at].isNull()) to.getPointerSection()[at].set(rest.getPointerSection()[at]);
  }
}

void struct_size::fit(const buffer& unknown) {
  if (unknown.empty()) return;
  capnp::FlatArrayMessageReader message(words_of(unknown));
  const auto rest = message.getRoot<capnp::AnyStruct>();
  data_words = std::max<uint16_t>(data_words, rest.getDataSection().size() / sizeof(capnp::word));
  pointers = std::max<uint16_t>(pointers, rest.getPointerSection().size());
}

}  // namespace conversion
}  // namespace strew
