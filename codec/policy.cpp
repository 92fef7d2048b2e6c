#include "codec/policy.hpp"

#include <charconv>

namespace strew {
namespace {

std::optional<unsigned> parse_count(std::string_view text) {
  const auto first = text.find_first_not_of(" \t");
  if (first == std::string_view::npos) return std::nullopt;
  text = text.substr(first, text.find_last_not_of(" \t") + 1 - first);
  unsigned count = 0;
  const auto [end, failure] = std::from_chars(text.begin(), text.end(), count);
  if (failure != std::errc{} || end != text.end()) return std::nullopt;
  return count;
}

}  // namespace

std::optional<policy> parse_policy(std::string_view text) {
  const auto plus = text.find('+');
  if (plus == std::string_view::npos) return std::nullopt;
  const auto k = parse_count(text.substr(0, plus));
  const auto m = parse_count(text.substr(plus + 1));
  if (!k || !m || !policy{*k, *m}.valid()) return std::nullopt;
  return policy{*k, *m};
}

std::string to_string(policy value) {
  return std::to_string(value.k) + "+" + std::to_string(value.m);
}

}  // namespace strew
