#include "actors/gateway/http/wildcard.hpp"

#include <algorithm>
#include <cstdint>
#include <cstring>

// Stars cut a pattern into stretches. The first must fit at the start and the last at the end, and each of the others
// is best put at the earliest place where it fits. So nothing is ever tried twice.

namespace strew {
namespace {

constexpr size_t nowhere = std::string_view::npos;

bool is_inside_character(char byte) {
  return (static_cast<uint8_t>(byte) & 0xc0U) == 0x80U;
}

size_t after_character(std::string_view text, size_t at) {
  for (++at; at < text.size() && is_inside_character(text[at]);) ++at;
  return at;
}

/// Where the letter that `pattern[at]` stands for is.
size_t past_escape(std::string_view pattern, size_t at) {
  return pattern[at] == '\\' && at + 1 < pattern.size() ? at + 1 : at;
}

size_t next_star(std::string_view pattern) {
  for (size_t at = 0; at < pattern.size(); at = past_escape(pattern, at) + 1) {
    if (pattern[at] == '*') return at;
  }
  return nowhere;
}

/// These three yield where the stretch ends in the text, if it fits.
size_t fit_at(std::string_view stretch, std::string_view text, size_t at, effort& spent) {
  for (size_t next = 0; next < stretch.size(); next = past_escape(stretch, next) + 1) {
    spent.spend(2);
    if (at >= text.size() || (stretch[next] != '?' && stretch[past_escape(stretch, next)] != text[at])) return nowhere;
    at = stretch[next] == '?' ? after_character(text, at) : at + 1;
  }
  return at;
}

size_t fit_earliest(std::string_view stretch, std::string_view text, effort& spent) {
  if (stretch.empty()) return 0;
  if (text.empty()) return nowhere;
  if (stretch.find_first_of("?\\") == nowhere) {
    const auto* found = static_cast<const char*>(::memmem(text.data(), text.size(), stretch.data(), stretch.size()));
    const size_t end = found == nullptr ? nowhere : static_cast<size_t>(found - text.data()) + stretch.size();
    spent.spend(std::min(end, text.size()));
    return end;
  }
  for (size_t at = 0; at < text.size() && !spent.exhausted(); at = after_character(text, at)) {
    if (const size_t end = fit_at(stretch, text, at, spent); end != nowhere) return end;
  }
  return nowhere;
}

size_t fit_last(std::string_view stretch, std::string_view text, effort& spent) {
  size_t at = text.size();
  for (size_t next = 0; next < stretch.size(); next = past_escape(stretch, next) + 1) {
    if (is_inside_character(stretch[past_escape(stretch, next)])) continue;
    if (at == 0) return nowhere;
    for (--at; at > 0 && is_inside_character(text[at]);) --at;
  }
  spent.spend(text.size() - at);
  return fit_at(stretch, text, at, spent);
}

}  // namespace

bool wildcard_match(std::string_view pattern, std::string_view text, effort& spent) {
  spent.spend(pattern.size());
  size_t star = next_star(pattern);
  size_t end = fit_at(pattern.substr(0, star), text, 0, spent);
  if (star == nowhere) return end == text.size();
  while (end != nowhere) {
    text.remove_prefix(end);
    pattern.remove_prefix(star + 1);
    star = next_star(pattern);
    if (star == nowhere) return fit_last(pattern, text, spent) == text.size();
    end = fit_earliest(pattern.substr(0, star), text, spent);
  }
  return false;
}

bool wildcard_match(std::string_view pattern, std::string_view text) {
  effort spent;
  return wildcard_match(pattern, text, spent);
}

}  // namespace strew
