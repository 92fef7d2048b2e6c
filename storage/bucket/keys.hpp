#pragma once

// The keys of a bucket's tree. The first byte says what an entry is.

#include <optional>
#include <string>
#include <string_view>

#include "messages/object.hpp"

namespace strew {

constexpr size_t max_key_bytes = 1024;
/// BUCKET--at--NAME is a read-only view of a snapshot or a time.
constexpr std::string_view snapshot_separator = "--at--";

/// 'o', then the user's key: its latest version.
std::string latest_key(std::string_view key);

/// 'v', the escaped key, two zero bytes, and the inverted serial: older versions, newest first.
std::string older_prefix(std::string_view key);
std::string older_key(std::string_view key, uint64_t serial);

/// 'u', the escaped key, two zero bytes, and the serial: open uploads, oldest first.
std::string upload_key(std::string_view key, uint64_t serial);
/// What the upload keys of all user keys that begin with `start` begin with.
std::string uploads_from(std::string_view start);

/// 'p', the upload's serial, and the number: its parts.
std::string parts_prefix(uint64_t upload);
std::string part_key(uint64_t upload, uint32_t number);

/// Whether the value is an Object. Otherwise it is a Part.
bool holds_object(std::string_view tree_key);
/// The user's key, for messages. Empty for a part.
std::string user_key_of(std::string_view tree_key);

/// The first string above all that start with `prefix`, which must have a byte below 0xff.
std::string past_prefix(std::string prefix);

/// "null", or the serial in hex.
std::string version_id_of(const object& version);

}  // namespace strew
