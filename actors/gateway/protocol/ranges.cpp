#include "actors/gateway/protocol/ranges.hpp"

#include <fmt/core.h>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew::s3 {
namespace {

struct range_ends {
  std::optional<uint64_t> first;
  std::optional<uint64_t> last;
};

std::optional<range_ends> parse_ends(std::string_view header) {
  const auto [unit, range] = cut(header, '=');
  const auto [first, last] = cut(trimmed(range), '-');
  const auto digits = [](std::string_view text) {
    return text.find_first_not_of("0123456789") == std::string_view::npos;
  };
  if (!equal_ignoring_case(unit, "bytes") || range.find('-') == std::string_view::npos || !digits(first) ||
      !digits(last)) {
    return std::nullopt;
  }
  range_ends ends;
  if (!first.empty()) ends.first = parse_number(first).value_or(UINT64_MAX);
  if (!last.empty()) ends.last = parse_number(last).value_or(UINT64_MAX);
  if ((!ends.first && !ends.last) || (ends.first && ends.last && *ends.first > *ends.last)) return std::nullopt;
  return ends;
}

error outside(std::string_view header, uint64_t size) {
  return refuse("InvalidRange", fmt::format("The range lies outside the object, which has {} bytes.", size),
                {{"RangeRequested", std::string(header)}, {"ActualObjectSize", std::to_string(size)}});
}

}  // namespace

result<std::optional<byte_range>> parse_range(std::string_view header, uint64_t size) {
  const auto ends = parse_ends(header);
  if (!ends || (size == 0 && !ends->first && ends->last > 0)) return std::nullopt;
  const uint64_t first = ends->first.value_or(size - std::min(size, ends->last.value_or(0)));
  if (first >= size) return outside(header, size);
  const uint64_t last = ends->first ? std::min(ends->last.value_or(size), size - 1) : size - 1;
  return byte_range{first, last - first + 1};
}

result<byte_range> parse_copy_range(std::string_view header, uint64_t size) {
  const auto ends = parse_ends(header);
  if (!ends || !ends->first || !ends->last) {
    return invalid_argument("x-amz-copy-source-range", header,
                            "x-amz-copy-source-range must have the form bytes=FIRST-LAST.");
  }
  if (*ends->last >= size) return outside(header, size);
  return byte_range{*ends->first, *ends->last - *ends->first + 1};
}

}  // namespace strew::s3
