#include "actors/framework/board.hpp"
#include "actors/gateway/limits.hpp"
#include "tests/simulation/faults/vault.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

/// A bucket of more than a page of keys, whose rules expire them all.
class sweep_rig {
public:
  using keys = std::set<std::string>;

  sweep_rig() : cluster({.nodes = 1, .drives_per_node = 6, .start = start_with_lifecycle}) {
    REQUIRE(cluster.until_serving());
    bucket_ = must(cluster.run(cluster.make_bucket(0, "logs")));
    const std::function<task<>(size_t)> put_one = [this](size_t at) { return put(fmt::format("{:04}", at)); };
    must(cluster.run(for_each_index(limits::page_entries + 300, 100, put_one)));
  }

  task<> put(std::string key) {
    CO_OK(co_await cluster.put(0, bucket_, std::move(key), buffer()));
    co_return done{};
  }

  void expire_all_since(int year) {
    const auto rules = fmt::format(
        "<LifecycleConfiguration><Rule><Status>Enabled</Status><Filter></Filter><Expiration>"
        "<Date>{}-01-01T00:00:00Z</Date></Expiration></Rule></LifecycleConfiguration>",
        year);
    must(edit_bucket(cluster, bucket_, [&](bucket_entry& entry) { entry.settings = {{"lifecycle", rules}}; }));
  }

  void delay_drives(duration each_job) {
    for (const auto& path : cluster.paths()) cluster.slow_drive(path, each_job);
  }

  bool has_noted_progress() { return cluster.context(0).board().map()->find(bucket_)->sweep.has_value(); }

  keys left_after_a_restart() {
    cluster.crash(0);
    delay_drives({});
    cluster.restart(0);
    REQUIRE(cluster.until_serving());
    return left_after_a_while();
  }

  keys left_after_a_while() {
    cluster.run_for(30s);
    CHECK(!has_noted_progress());
    return must(keys_of(cluster, 0, bucket_));
  }

  sim_cluster cluster;

private:
  bucket_id bucket_{};
};

TEST_CASE_METHOD(sweep_rig, "a long lifecycle sweep goes on where it was, unless its rules have changed") {
  delay_drives(1s);
  expire_all_since(2020);
  REQUIRE(cluster.run_until([&] { return has_noted_progress(); }, 10min));
  must(cluster.run(put("0000")));

  SECTION("after a crash") {
    CHECK(left_after_a_restart() == keys{"0000"});
    CHECK(left_after_a_restart().empty());
  }
  SECTION("under new rules") {
    expire_all_since(2019);
    delay_drives({});
    CHECK(left_after_a_while().empty());
  }
}

}  // namespace
}  // namespace strew::test
