#include <catch2/catch.hpp>

#include "storage/repair/findings.hpp"
#include "storage/repair/pace.hpp"

namespace strew::test {
namespace {

constexpr repair_class class_a{4, 2};  // 10+6, two lost
constexpr repair_class class_b{4, 4};  // 10+8, four lost
constexpr repair_class class_c{5, 1};  // 10+6, one lost

repair_task numbered_task(repair_class kind, uint32_t number, bool metadata = false) {
  return {.kind = kind, .metadata = metadata, .segment = {.blob = {}, .number = number}, .bytes = 4U << 20U};
}

TEST_CASE("the lowest tolerance comes first, then the largest deficit, and mere moves last") {
  class_histogram histogram;
  for (const repair_class kind : {class_c, repair_class{0, 0}, class_a, class_b, class_a}) histogram.add(kind);
  CHECK(histogram.counts() == std::vector<class_count>{{class_b, 1}, {class_a, 2}, {class_c, 1}, {{0, 0}, 1}});
  CHECK(histogram.remove_one(class_b));
  CHECK(histogram.worst() == class_a);
}

TEST_CASE("the list admits only the worst class, and drops its threshold at once") {
  repair_list list;
  list.offer(numbered_task(class_a, 1));
  list.offer(numbered_task(class_c, 2));
  CHECK(list.size() == 1);
  CHECK(list.threshold() == class_a);
  list.offer(numbered_task(class_b, 3));
  CHECK(list.threshold() == class_b);
  CHECK(list.take().segment.number == 3);
  CHECK(list.empty());
}

TEST_CASE("the list is bounded and says where it stopped, and all metadata goes before any data") {
  repair_list list;
  list.share_among(1, 2);
  for (const uint32_t number : {1, 0, 5, 4}) list.offer(numbered_task(class_a, number));
  for (const uint32_t number : {7, 8, 9}) list.offer(numbered_task(class_a, number, true));
  list.arrange();
  CHECK(list.size() == 4);
  CHECK(list.take().segment.number == 7);
  CHECK_FALSE(list.backlog_due());
  CHECK(list.take().segment.number == 8);
  CHECK(list.backlog_due().value().from.at({}).number == 9);
  list.go_on_with({}, true);
  CHECK(list.take().segment.number == 0);
  CHECK(list.take().segment.number == 1);
  CHECK_FALSE(list.empty());
  CHECK(list.backlog_due().value().from.at({}).number == 4);
}

TEST_CASE("an index that lacks one slice and has more to spare is repaired along with the data around it") {
  const int tolerance = GENERATE(0, 1);
  const int deficit = GENERATE(1, 2);
  const repair_class kind{.tolerance = tolerance, .deficit = deficit};
  repair_list list;
  list.offer(numbered_task(kind, 1));
  list.offer(numbered_task(kind, 2, true));
  list.arrange();
  CHECK(list.take().metadata == (kind.tolerance == 0 || kind.deficit == 2));
}

TEST_CASE("an item whose repair failed lets the classes behind it go ahead, for ever longer") {
  const instant start{};
  setbacks waiting;
  const auto first_at = [&](duration elapsed) {
    findings found;
    found.add_task(numbered_task(class_b, 1), waiting, start + elapsed);
    found.add_task(numbered_task(class_c, 2), waiting, start + elapsed);
    return found.list.threshold();
  };
  waiting.failed(numbered_task(class_b, 1), "no room", start);
  CHECK(first_at(500ms) == class_c);
  CHECK(first_at(1500ms) == class_b);
  waiting.failed(numbered_task(class_b, 1), "no room", start);
  CHECK(first_at(1500ms) == class_c);
}

TEST_CASE("repair keeps to its limit") {
  constexpr uint64_t limit = 10U << 20U;
  const repair_task task = numbered_task(class_a, 1);
  repair_pace pace(UINT64_MAX);
  instant now = instant() + 1h;
  for (int count = 0; count < 100; ++count) {
    now = std::max(now, pace.start_time(task, limit).value());
    pace.started(task);
    pace.finished(task, now, now, 1U << 20U, limit);
  }
  CHECK(to_micros(now - (instant() + 1h)) == Approx(10 * wall_second).epsilon(0.03));
}

TEST_CASE("repairs under way stay within their memory, but one always fits") {
  const repair_task task = numbered_task(class_a, 1);
  const uint64_t memory = GENERATE(uint64_t{1}, uint64_t{40} << 20U);
  repair_pace pace(memory);
  size_t count = 0;
  for (; count < 100 && pace.start_time(task, default_repair_limit); ++count) pace.started(task);
  CHECK(count == (memory == 1 ? 1 : 6));
}

}  // namespace
}  // namespace strew::test
