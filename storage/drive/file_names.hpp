#pragma once

// The names in a drive's directory.

#include <array>
#include <cstdint>
#include <optional>
#include <string>

namespace strew {

enum class log_kind : uint8_t { extent = 1, records = 2, summary = 3 };

/// A log file. Numbers start at 1 and only rise.
struct log_name {
  log_kind kind = log_kind::extent;
  uint32_t number = 0;
};

std::string to_string(log_name name);
std::optional<log_name> parse_log_name(const std::string& text);

constexpr std::array<const char*, 2> identity_names{"identity-0.strew", "identity-1.strew"};
constexpr const char* index_name = "index.strew";

/// What a file is called until it is whole.
std::string draft_name(const std::string& name);
bool is_draft_name(const std::string& name);

/// Whether Strew could have made a file of this name.
bool is_own_name(const std::string& name);

}  // namespace strew
