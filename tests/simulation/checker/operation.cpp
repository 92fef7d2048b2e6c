#include "tests/simulation/checker/operation.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <sstream>

namespace strew::test {
namespace {

struct spelling {
  const char* word;
  bool key;
  bool value;
  bool other;
  bool changes;
};

constexpr std::array<spelling, 8> spellings{{
    {"put", true, true, false, true},
    {"put-if", true, true, true, true},
    {"refused", true, true, false, false},
    {"get", true, true, false, false},
    {"list", false, true, false, false},
    {"snapshot", false, false, true, false},
    {"get-at", true, true, true, false},
    {"rollback", false, false, true, true},
}};

std::optional<operation> parse_operation(const std::string& line) {
  std::istringstream words(line);
  operation one;
  std::string word;
  words >> one.begin >> std::ws;
  if (words.peek() == '?') {
    words.ignore();
  } else {
    words >> one.end;
  }
  words >> word;
  const auto* form = std::ranges::find(spellings, word, &spelling::word);
  if (form == spellings.end()) return std::nullopt;
  one.what = static_cast<operation::kind>(form - spellings.begin());
  if (form->key) words >> one.key;
  if (form->value) words >> one.value;
  if (form->other) words >> one.other;
  if (!words || words >> word || one.end < one.begin) return std::nullopt;
  if (one.end == operation::in_doubt && !form->changes) return std::nullopt;
  return one;
}

}  // namespace

std::string to_string(const operation& one) {
  const auto& form = spellings.at(static_cast<size_t>(one.what));
  auto line =
      fmt::format("{} {} {}", one.begin, one.end == operation::in_doubt ? "?" : std::to_string(one.end), form.word);
  if (form.key) line += " " + one.key;
  if (form.value) line += " " + one.value;
  if (form.other) line += " " + one.other;
  return line;
}

result<std::vector<operation>> read_history(std::istream& lines) {
  std::vector<operation> history;
  std::string line;
  for (size_t number = 1; std::getline(lines, line); ++number) {
    if (line.empty() || line.starts_with('#')) continue;
    auto one = parse_operation(line);
    if (!one) return fail(errc::invalid, fmt::format("line {} is no operation: {}", number, line));
    history.push_back(std::move(*one));
  }
  return history;
}

}  // namespace strew::test
