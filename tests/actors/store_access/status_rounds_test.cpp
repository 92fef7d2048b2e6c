// Whom an owner or a reader asks, to learn that its copy of a record is the newest.

#include "actors/framework/board.hpp"
#include "actors/store_access/record_io.hpp"
#include "storage/read_plan.hpp"
#include "tests/simulation/harness/cluster.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

/// A record of six members, whose owner on the first node confirms it again and again until that fails.
struct confirmed_record {
  void begin(const std::vector<std::string>& paths) {
    REQUIRE(cluster.until_serving());
    for (const auto& path : paths) {
      const drive_report drive = cluster.describe(path);
      record.members.push_back({drive.drive, drive.incarnation});
    }
    cluster.network.drop_if = [this](const frame& sent) {
      if (sent.type == &read_record::descriptor &&
          static_cast<const read_record*>(sent.body.get())->record.lineage == record.lineage) {
        ++asked[sent.to.node];
      }
      return false;
    };
    ended = cluster.start_on<done>(0, [this](service& self) { return keep_confirming(self); });
    REQUIRE(cluster.run_until([&] { return confirmed > 0; }));
  }

  task<> keep_confirming(service& self) {
    record_owner owner(self);
    CO_OK(co_await owner.take_over(record, random_bytes(100, 1)));
    while (true) {
      const instant began = self.now();
      const bool too_late = taken_over;
      const auto waited = std::make_shared<bool>(false);
      self.soon([waited] { *waited = true; });
      CO_OK(co_await owner.confirm());
      ++confirmed;
      stale += too_late ? 1 : 0;
      unasked += *waited ? 0 : 1;
      longest = std::max(longest, self.now() - began);
      CO_OK(co_await self.sleep(1ms));
    }
  }

  void take_over_from(unsigned node) {
    const auto taken = cluster.start_on<done>(node, [this](service& self) -> task<> {
      record_owner rival(self);
      CO_OK(co_await rival.take_over(record, std::nullopt));
      taken_over = true;
      co_return done{};
    });
    REQUIRE(cluster.run_until([&] { return taken->has_value(); }));
    must(taken->value());
    cluster.run_for(1s);
  }

  std::map<node_id, unsigned> asked;
  unsigned confirmed = 0;
  unsigned unasked = 0;
  unsigned stale = 0;
  bool taken_over = false;
  duration longest{};
  record_ref record{.lineage = 77, .generation = 1, .members = {}, .tolerance = 2, .threshold = 2};
  std::shared_ptr<std::optional<result<>>> ended;
  sim_cluster cluster{{.nodes = 3, .drives_per_node = 4}};
};

TEST_CASE_METHOD(confirmed_record, "an owner with a quorum on its own node seldom asks, yet misses no takeover") {
  begin({"b/0", "a/0", "a/1", "c/0", "a/2", "a/3"});
  cluster.run_for(1s + (GENERATE(0, 1, 2) * 70ms));
  CHECK(asked.empty());
  CHECK(unasked > confirmed * 9 / 10);
  take_over_from(GENERATE(0U, 1U));
  CHECK(stale == 0);
  CHECK(ended->value().is(errc::fenced));
}

TEST_CASE_METHOD(confirmed_record, "an owner whose own drives leave asks the other nodes, or fails") {
  begin({"b/0", "a/0", "a/1", "c/0", "a/2", "a/3"});
  cluster.remove_drive("a/0");
  cluster.run_for(3s);
  const unsigned before = unasked;
  cluster.run_for(1s);
  CHECK(unasked == before);
  CHECK_FALSE(asked.empty());
  REQUIRE_FALSE(ended->has_value());
  cluster.remove_drive("a/1");
  cluster.remove_drive("a/2");
  cluster.run_for(3s);
  CHECK(ended->value().is(errc::unavailable));
}

TEST_CASE_METHOD(confirmed_record,
                 "an owner that needs other nodes asks only the nearest, and another if that freezes") {
  cluster.network.distances[cluster.id(1)] = 2ms;
  begin({"a/0", "b/0", "c/0", "a/1", "b/1", "c/1"});
  cluster.run_for(2s);
  asked.clear();
  cluster.run_for(1s);
  CHECK(unasked == 0);
  CHECK(asked[cluster.id(1)] == 0);
  CHECK(asked[cluster.id(2)] > 0);
  cluster.pause(2);
  cluster.run_for(3s);
  REQUIRE_FALSE(ended->has_value());
  CHECK(longest < patience(10ms));
  take_over_from(1);
  CHECK(stale == 0);
  CHECK(ended->value().is(errc::fenced));
}

}  // namespace
}  // namespace strew::test
