#pragma once

#include <compare>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

namespace strew {

/// k data slices and m parity slices: any k of the k+m rebuild a segment.
struct policy {
  static constexpr unsigned max_width = 32;

  unsigned k = 1;
  unsigned m = 0;

  unsigned width() const { return k + m; }
  bool valid() const { return k >= 1 && k <= max_width && m <= max_width - k; }
  auto operator<=>(const policy&) const = default;
};

/// Reads "4+2", with or without spaces. Nothing if the text is not a valid policy.
std::optional<policy> parse_policy(std::string_view text);
std::string to_string(policy value);

}  // namespace strew
