#pragma once

// The keys that come from the operator and never from the drives.

#include <optional>
#include <string>

#include "actors/gateway/auth/credentials.hpp"
#include "messages/error.hpp"

namespace strew {

constexpr const char* default_data_folder = "strew-data";
constexpr const char* root_key_file_name = "root-key.env";

/// An environment variable, or an empty string.
std::string environment(const char* name);

/// STREW_ACCESS_KEY and STREW_SECRET_KEY. Nothing if neither is set, and an error if only one is.
result<std::optional<credentials>> key_from_environment();
/// Fails with `not_found` if there is no such file.
result<credentials> read_key_file(const std::string& path);
/// Reads the file, first making it with a random key if it is absent. A shell can source it.
result<credentials> ensure_key_file(const std::string& path);

/// The 32 bytes that 64 hex digits spell. `source` is for the message.
result<std::string> parse_master_key(std::string_view text, std::string_view source);
/// The 32 bytes that STREW_MASTER_KEY or the file STREW_MASTER_KEY_FILE spells. Nothing if neither is set.
result<std::optional<std::string>> master_key_from_environment();

}  // namespace strew
