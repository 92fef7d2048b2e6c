#include "actors/config/quantities.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <cmath>

namespace strew {
namespace {

constexpr double seconds_per_day = 86'400;
constexpr double longest_seconds = 100 * 365.25 * seconds_per_day;
constexpr double largest_size = 0x1p63;

struct amount {
  double number = 0;
  std::string unit;  ///< In lower case.
};

std::string_view take_any(std::string_view& text, std::string_view characters) {
  const auto taken = text.substr(0, text.find_first_not_of(characters));
  text.remove_prefix(taken.size());
  return taken;
}

/// Takes a number and its unit, with the spaces around them, from the front of `text`.
std::optional<amount> take_amount(std::string_view& text) {
  amount found;
  take_any(text, " \t");
  const auto digits = take_any(text, "0123456789.");
  const auto [end, failure] = std::from_chars(digits.begin(), digits.end(), found.number);
  if (failure != std::errc{} || end != digits.end()) return std::nullopt;
  take_any(text, " \t");
  for (; !text.empty() && std::isalpha(static_cast<unsigned char>(text[0])) != 0; text.remove_prefix(1)) {
    found.unit += static_cast<char>(std::tolower(static_cast<unsigned char>(text[0])));
  }
  take_any(text, " \t");
  return found;
}

std::optional<double> bytes_in(std::string_view unit) {
  if (unit.empty() || unit == "b" || unit == "byte" || unit == "bytes") return 1;
  const size_t power = std::string_view("kmgtp").find(unit[0]);
  const auto rest = unit.substr(1);
  if (power == std::string_view::npos || !(rest.empty() || rest == "i" || rest == "ib" || rest == "b")) return {};
  return std::pow(rest == "b" ? 1000 : 1024, power + 1);
}

std::optional<double> seconds_in(std::string_view unit) {
  static constexpr std::array<std::pair<std::string_view, double>, 8> units{{
      {" ms msec millisecond milliseconds ", 0.001},
      {" s sec secs second seconds ", 1},
      {" m min mins minute minutes ", 60},
      {" h hr hrs hour hours ", 3600},
      {" d day days ", seconds_per_day},
      {" w week weeks ", 7 * seconds_per_day},
      {" mo month months ", 30 * seconds_per_day},
      {" y yr year years ", 365 * seconds_per_day},
  }};
  for (const auto& [names, seconds] : units) {
    if (names.find(fmt::format(" {} ", unit)) != std::string_view::npos) return seconds;
  }
  return std::nullopt;
}

}  // namespace

result<uint64_t> parse_size(std::string_view text) {
  auto rest = text;
  const auto found = take_amount(rest);
  const auto scale = found ? bytes_in(found->unit) : std::nullopt;
  if (!found || !scale || !rest.empty() || found->number * *scale >= largest_size ||
      (*scale == 1 && found->number != std::floor(found->number))) {
    return fail(errc::invalid, fmt::format("\"{}\" is not a size; write one like 500MiB, 1.5TB or 4096", text));
  }
  return static_cast<uint64_t>(std::llround(found->number * *scale));
}

result<duration> parse_duration(std::string_view text) {
  double seconds = 0;
  auto rest = text;
  do {
    const auto found = take_amount(rest);
    const auto scale = found ? seconds_in(found->unit) : std::nullopt;
    if (found && found->number == 0 && found->unit.empty() && rest.empty()) break;
    if (!found || !scale) {
      return fail(errc::invalid,
                  fmt::format("\"{}\" is not a duration; write one like 90s, 10m, 1h30m, 7d, 6mo or 1y", text));
    }
    seconds += found->number * *scale;
  } while (!rest.empty());
  if (seconds > longest_seconds) return fail(errc::invalid, fmt::format("\"{}\" is more than 100 years", text));
  return std::chrono::round<std::chrono::microseconds>(std::chrono::duration<double>(seconds));
}

result<duration> parse_period(std::string_view text) {
  TRY(const auto span, parse_duration(text));
  const auto is_letter = [&](size_t at) {
    return at < text.size() && std::isalpha(static_cast<uint8_t>(text[at])) != 0;
  };
  for (size_t at = 1; at < text.size(); ++at) {
    if (text[at] != 'M' || is_letter(at - 1) || is_letter(at + 1)) continue;
    return fail(errc::invalid, fmt::format("\"{}\" is ambiguous; write m for minutes or mo for months", text));
  }
  return span;
}

std::string human_size(uint64_t bytes) {
  if (bytes < 1024) return fmt::format("{} B", bytes);
  double scaled = static_cast<double>(bytes) / 1024;
  size_t power = 0;
  for (; scaled >= 1023.95; ++power) scaled /= 1024;
  return fmt::format("{:.1f} {}iB", scaled, std::string_view("KMGTPE")[power]);
}

std::string human_duration(duration span) {
  static constexpr std::array<std::pair<char, int64_t>, 3> units{{{'d', 86'400}, {'h', 3600}, {'m', 60}}};
  if (span > 0s && span < 1s) return fmt::format("{}ms", span / 1ms);
  const int64_t seconds = std::max<int64_t>(span / 1s, 0);
  for (size_t i = 0; i < units.size(); ++i) {
    const auto [name, length] = units[i];
    if (seconds < length) continue;
    const auto [next_name, next_length] = i + 1 < units.size() ? units[i + 1] : std::pair<char, int64_t>('s', 1);
    const int64_t rest = seconds % length / next_length;
    return fmt::format("{}{}", seconds / length, name) + (rest == 0 ? "" : fmt::format(" {}{}", rest, next_name));
  }
  return fmt::format("{}s", seconds);
}

std::string counted(uint64_t count, std::string_view noun) {
  auto digits = std::to_string(count);
  for (size_t end = digits.size(); end > 3; end -= 3) digits.insert(end - 3, ",");
  return fmt::format("{} {}{}", digits, noun, count == 1 ? "" : "s");
}

}  // namespace strew
