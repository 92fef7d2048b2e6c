// Takeovers that fail halfway, played on the members' and the chooser's own rules.

#include <catch2/catch.hpp>

#include "storage/random.hpp"
#include "storage/record_choice.hpp"
#include "storage/record_member.hpp"

namespace strew {
namespace {

/// Six members with a quorum of four. A value is a number, kept where its checksum would be.
struct played_record {
  /// Fences and chooses on `heard`, and writes to `reached`. Nothing if a member had no room.
  std::optional<uint32_t> take_over(const std::vector<unsigned>& heard, const std::vector<unsigned>& reached) {
    last = {{last.epoch.round + 1, 1}, 1};
    record_replies replies;
    for (const unsigned at : heard) {
      promise_epoch(members[at], last.epoch);
      replies[at] = members[at];
    }
    const auto choice = choose(record, replies);
    held_revision again{.revision = last, .value_crc = ++values};
    if (const auto* chosen = find_held(replies, choice.revision)) again.origin = origin_of(*chosen);
    size_t slices = 0;
    for (const auto& [at, status] : replies) {
      const auto same = std::ranges::find(status.held, again.origin, origin_of);
      if (same == status.held.end()) continue;
      again.value_crc = same->value_crc;
      ++slices;
    }
    REQUIRE((choice.revision == revision() || slices >= record.threshold));
    if (!write(again, choice.committed ? choice.revision : revision(), reached)) return std::nullopt;
    return again.value_crc;
  }

  bool write(const held_revision& value, const revision& floor, const std::vector<unsigned>& reached) {
    return std::ranges::none_of(
        reached, [&](unsigned at) { return accept_write(members[at], value, floor) == write_verdict::crowded; });
  }

  record_ref record{.members = std::vector<member>(6), .tolerance = 2, .threshold = 2};
  std::array<record_status, 6> members{};
  revision last{};
  uint32_t values = 0;
};

TEST_CASE_METHOD(played_record, "a record takes writes after any number of takeovers that fail halfway") {
  const auto first = take_over({0, 1, 2, 3}, {0, 1, 2, 3});
  for (size_t failed = 0; failed < 3 * max_held_revisions; ++failed) {
    if (take_over({0, 1, 2, 3}, {0, 1, 2}) != first) FAIL("takeover " << failed << " went wrong");
  }
  CHECK(members[0].held.size() <= repeats_held + 2);
  CHECK(take_over({0, 1, 2, 3}, {0, 1, 2, 3}) == first);
}

TEST_CASE("no run of takeovers goes back behind a value that was committed, though members drop repeats") {
  for (uint64_t seed = 1; seed <= 200; ++seed) {
    random_source random(seed);
    played_record played;
    const auto some = [&](size_t count) {
      std::vector<unsigned> left{0, 1, 2, 3, 4, 5};
      while (left.size() > count) left.erase(left.begin() + static_cast<ptrdiff_t>(random.below(left.size())));
      return left;
    };
    uint32_t committed = 0;
    for (int round = 0; round < 60; ++round) {
      const size_t reach = random.below(12) == 0 ? 4 : random.below(4);
      const uint32_t chosen = played.take_over(some(4), some(reach)).value();
      if (chosen < committed) FAIL("seed " << seed << " chose " << chosen << " after " << committed);
      if (reach < 4) continue;
      committed = chosen;
      if (random.below(2) == 0) continue;
      const size_t holders = 2 + random.below(3);
      played.write({.revision = {played.last.epoch, 2}, .value_crc = ++played.values}, played.last, some(holders));
      if (holders == 4) committed = played.values;
    }
  }
}

}  // namespace
}  // namespace strew
