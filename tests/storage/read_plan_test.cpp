#include "storage/read_plan.hpp"

#include <catch2/catch.hpp>

namespace strew::test {
namespace {

using hold_map = std::map<unsigned, duration>;

std::vector<slice_source> sources_at(const std::vector<duration>& delays) {
  std::vector<slice_source> sources;
  for (unsigned index = 0; index < delays.size(); ++index)
    sources.push_back({index, drive_id{index + 1}, delays[index]});
  return sources;
}

hold_map holds_of(const read_plan& plan) {
  hold_map holds;
  for (const auto& source : plan.chosen) holds[source.index] = source.hold;
  return holds;
}

TEST_CASE("the k soonest are read, and the near ones wait for the far") {
  const auto sources = sources_at({60ms, 0ms, 20ms, 60ms, 0ms, 20ms});
  CHECK(holds_of(plan_read(sources, 4, 0, 3, true)) == hold_map{{1, 20ms}, {2, 0ms}, {4, 20ms}, {5, 0ms}});
  CHECK(holds_of(plan_read(sources, 4, 0, 3, false)) == hold_map{{1, 0ms}, {2, 0ms}, {4, 0ms}, {5, 0ms}});
}

TEST_CASE("data slices are preferred among equals, and holds under a millisecond are skipped") {
  const auto plan = plan_read(sources_at({900us, 800us, 700us, 600us, 100us, 100us}), 4, 0, 3, true);
  CHECK(holds_of(plan) == hold_map{{0, 0ms}, {1, 0ms}, {2, 0ms}, {3, 0ms}});
  CHECK(plan.spares.size() == 2);
}

TEST_CASE("a range within one slice takes that slice alone, unless it is slow") {
  CHECK(holds_of(plan_read(sources_at({1ms, 1ms, 1ms, 1ms, 1ms, 1ms}), 4, 2, 2, true)) == hold_map{{2, 0ms}});
  CHECK(holds_of(plan_read(sources_at({1ms, 1ms, 99ms, 1ms, 1ms, 1ms}), 4, 2, 2, true)) ==
        hold_map{{0, 0ms}, {1, 0ms}, {3, 0ms}, {4, 0ms}});
}

TEST_CASE("a read stays in its zone only if that has k slices") {
  auto sources = sources_at({1ms, 1ms, 5ms, 5ms});
  sources[0].local = sources[1].local = false;
  CHECK(holds_of(plan_read(sources, 2, 0, 1, false)) == hold_map{{2, 0ms}, {3, 0ms}});
  sources[2].local = false;
  CHECK(holds_of(plan_read(sources, 2, 0, 1, false)) == hold_map{{0, 0ms}, {1, 0ms}});
}

TEST_CASE("a drive that was late is avoided at once, probed once a second, and trusted again when it recovers") {
  delay_table delays;
  const drive_id drive{1};
  instant now;
  delays.measure(drive, 1ms, now);
  delays.overdue(drive, 50ms, now);
  CHECK(delays.estimate(drive, 0ms) == 100ms);
  CHECK_FALSE(delays.claim_probe(drive, now));
  for (int second = 0; second < 4; ++second) {
    now += 1s;
    REQUIRE(delays.claim_probe(drive, now));
    REQUIRE_FALSE(delays.claim_probe(drive, now));
    delays.measure(drive, 1ms, now);
  }
  CHECK(delays.estimate(drive, 0ms) < 2ms);
}

TEST_CASE("a whole segment is read from the drives that will be free first") {
  auto sources = sources_at({50ms, 50ms, 50ms, 50ms, 50ms, 50ms});
  for (const size_t busy : {0, 1, 2, 3}) sources[busy].backlog = busy < 2 ? 100ms : 50ms;
  CHECK(holds_of(plan_read(sources, 4, 0, 3, false)) == hold_map{{2, 0ms}, {3, 0ms}, {4, 0ms}, {5, 0ms}});
}

}  // namespace
}  // namespace strew::test
