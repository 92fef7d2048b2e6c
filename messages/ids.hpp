#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace strew {

/// Random, and kept in the drive itself. Zero is no drive.
enum class drive_id : uint64_t {};
/// The hash of the node's name.
enum class node_id : uint64_t {};
/// Random. Zero is no cluster yet.
enum class cluster_id : uint64_t {};
/// Random, so a bucket made again under an old name shares nothing with the old one.
enum class bucket_id : uint64_t {};
/// Positions in the cluster map's lists, which only grow.
enum class group_id : uint32_t {};
enum class policy_id : uint32_t {};

template <class Id>
constexpr auto raw(Id id) {
  return static_cast<std::underlying_type_t<Id>>(id);
}

node_id node_id_of(std::string_view name);

/// Sixteen hex digits, as users see IDs.
std::string hex_id(uint64_t id);
std::optional<uint64_t> parse_hex_id(std::string_view text);

inline std::string to_string(drive_id id) {
  return hex_id(raw(id));
}

}  // namespace strew
