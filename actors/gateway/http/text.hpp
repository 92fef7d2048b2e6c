#pragma once

// Small conversions of text that HTTP and S3 need everywhere. All are pure, and none depends on a locale.

#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace strew {

/// Percent-encodes all but letters, digits and `-._~`, as SigV4 wants. `encode_path` also keeps `/`.
std::string encode_component(std::string_view text);
std::string encode_path(std::string_view text);
/// Nothing if an escape is broken. In a query, `+` is a space.
std::optional<std::string> decode_path(std::string_view text);
std::optional<std::string> decode_component(std::string_view text);

std::string to_hex(std::string_view bytes);
std::optional<std::string> from_hex(std::string_view text);
std::string to_base64(std::string_view bytes);
std::optional<std::string> from_base64(std::string_view text);

/// Decimal digits and nothing else.
std::optional<uint64_t> parse_number(std::string_view text);

std::string lower_case(std::string_view text);
bool equal_ignoring_case(std::string_view left, std::string_view right);
/// Without spaces, tabs and line ends around it.
std::string_view trimmed(std::string_view text);
std::string_view unquoted(std::string_view text);
/// The parts between separators, trimmed; empty ones are left out.
std::vector<std::string_view> split_list(std::string_view text, char separator);
/// What is before and after the first separator. Without one, all is before it.
std::pair<std::string_view, std::string_view> cut(std::string_view text, char separator);

/// The number of characters, or nothing if the text is not UTF-8.
std::optional<size_t> utf8_length(std::string_view text);

}  // namespace strew
