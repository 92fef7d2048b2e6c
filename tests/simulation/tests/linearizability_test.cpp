#include "tests/simulation/checker/linearizability.hpp"

#include <algorithm>
#include <map>
#include <sstream>

#include "storage/random.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

using kind = operation::kind;

result<> check_text(std::string text) {
  std::ranges::replace(text, ';', '\n');
  std::istringstream lines(text);
  TRY(const auto history, read_history(lines));
  return check_linearizable(history);
}

/// The definition itself: tries every order, with every choice of the changes in doubt.
bool some_order_fits(std::vector<operation> left, const std::map<std::string, std::string>& state) {
  if (std::ranges::all_of(left, [](const operation& one) { return one.end == operation::in_doubt; })) return true;
  for (size_t i = 0; i < left.size(); ++i) {
    const auto one = left[i];
    if (std::ranges::any_of(left, [&](const operation& other) { return other.end < one.begin; })) continue;
    auto next = state;
    const bool writes = one.what == kind::put || one.what == kind::put_if;
    if (one.what == kind::get && next[one.key] != one.value) continue;
    if (one.what == kind::refused && next[one.key] == one.value) continue;
    if (one.what == kind::put_if && next[one.key] != one.other) continue;
    if (one.what == kind::list && one.value != "a=" + next["a"] + ",b=" + next["b"]) continue;
    if (writes) next[one.key] = one.value;
    auto rest = left;
    rest.erase(rest.begin() + static_cast<ptrdiff_t>(i));
    if (some_order_fits(rest, next)) return true;
  }
  return false;
}

operation random_operation(random_source& random) {
  const auto value = [&] { return std::string(1, "-xy"[random.below(3)]); };
  operation one{.begin = static_cast<int64_t>(random.below(12)), .what = static_cast<kind>(random.below(7) % 5)};
  one.end = one.begin + static_cast<int64_t>(random.below(5));
  one.key = one.what == kind::list ? "" : std::string(1, "ab"[random.below(2)]);
  one.value = value();
  one.other = value();
  if (one.what == kind::list) one.value = "a=" + one.value + ",b=" + one.other;
  if (one.what <= kind::put_if && random.below(2) == 0) one.end = operation::in_doubt;
  return one;
}

}  // namespace

TEST_CASE("histories that some order explains are accepted") {
  must(check_text(GENERATE(
      "", "1 9 put k a;2 3 get k -;4 5 get k a", "1 ? put k a;2 3 get k -;8 9 get k a", "1 ? put k a;8 9 get k -",
      "1 5 put-if k a -;1 5 refused k -;6 7 get k a", "1 ? put k a;1 ? put j b;5 6 list j=b,k=a",
      "1 2 put k a;3 4 snapshot s;5 6 put k b;7 ? rollback s;8 9 get k b;10 11 get k a;12 13 get-at k a s")));
}

TEST_CASE("stale reads, lost writes, two winners and torn views are refused") {
  const std::string history =
      GENERATE("1 2 put k a;3 4 get k -", "1 9 put k a;2 3 get k a;4 5 get k -", "1 2 get k a;3 ? put k a",
               "1 5 put-if k a -;1 5 put-if k b -", "1 ? put k a;2 3 get k a;4 5 put k b;6 7 get k a",
               "1 2 put k a;3 4 put j b;1 9 list j=b", "1 2 put k a;3 4 snapshot s;5 6 put k b;7 8 get-at k b s",
               "1 2 get-at k - s;3 4 snapshot s", "1 9 snapshot s;2 3 get-at k a s;4 5 put k a",
               "1 2 snapshot s;3 4 put k a;3 4 put j b;5 9 rollback s;6 6 get k -;7 7 get j b");
  CAPTURE(history);
  CHECK(check_text(history).is(errc::conflict));
}

TEST_CASE("a change in doubt that only a much later read of a snapshot shows is found without a long search") {
  std::string history = "1 ? put k late;2 3 snapshot s;";
  for (int at = 10; at < 400; at += 10) {
    history += fmt::format("{0} ? put j{0} a;{0} {1} snapshot s{0};{2} {2} put j{0} b;", at, at + 1, at + 2);
    history += fmt::format("{0} {0} get-at k late s{1};", 1000 + at, at);
  }
  must(check_text(history + "2000 2001 get-at k late s"));
}

TEST_CASE("a line that is no operation is named") {
  CHECK(check_text(GENERATE("1 2 put k", "2 1 get k a", "1 ? get k a", "1 2 take k a", "x 2 get k a", "1 2 get k a b"))
            .is(errc::invalid));
}

TEST_CASE("the checker agrees with trying every order") {
  random_source random(1);
  std::map<bool, int> verdicts;
  for (int round = 0; round < 3000; ++round) {
    std::vector<operation> history(2 + random.below(5));
    std::string text;
    for (auto& one : history) text += to_string(one = random_operation(random)) + ";";
    CAPTURE(text);
    const bool fits = some_order_fits(history, {{"a", "-"}, {"b", "-"}});
    REQUIRE(check_text(text).ok() == fits);
    ++verdicts[fits];
  }
  CHECK(std::min(verdicts[true], verdicts[false]) > 300);
}

}  // namespace strew::test
