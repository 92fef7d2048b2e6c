#include "tests/simulation/harness/sharing.hpp"

#include "actors/framework/board.hpp"
#include "messages/catalog.hpp"
#include "messages/reclaim.hpp"
#include "messages/upkeep.hpp"
#include "storage/bucket/points.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

struct forked_bucket {
  forked_bucket() {
    REQUIRE(cluster.until_serving());
    source = must(cluster.run(cluster.make_bucket(0, "source")));
    must(keep_history(cluster, source, 0));
    for (const auto& [key, bytes] : first) must(cluster.run(cluster.put(0, source, key, bytes)));
    fork = must(cluster.run(fork_of(cluster, 1, source, "fork")));
  }

  void remove_all(bucket_id bucket) {
    for (const auto& key : must(keys_of(cluster, 0, bucket))) must(cluster.run(cluster.remove(0, bucket, key)));
  }

  registry_page names() { return must(cluster.call<role::client>(0, get_map())).names; }

  sim_cluster cluster;
  bucket_contents first{{"large", random_bytes(200'000, 1)}, {"small", random_bytes(300, 2)}};
  bucket_id source{};
  bucket_id fork{};
};

TEST_CASE_METHOD(forked_bucket, "a fork and its source each outlive the other, and the last takes the space along") {
  CHECK(stored_bytes(cluster) < 320'000);
  const bool source_goes = GENERATE(false, true);
  const auto gone = source_goes ? source : fork;
  const auto stays = source_goes ? fork : source;
  must(cluster.run(cluster.put(0, gone, "own", random_bytes(400'000, 3))));
  must(cluster.call<role::client>(0, purge_bucket{gone, true}));
  CHECK(cluster.poll_until([&] { return stored_bytes(cluster) < 320'000; }));
  cluster.run_for(40s);
  must(run_gc(cluster));
  must(restart_all(cluster));
  CHECK(must(contents_of(cluster, 2, stays)) == first);

  CHECK(cluster.call<role::client>(0, purge_bucket{stays, true}).is(errc::invalid));
  remove_all(stays);
  must(cluster.call<role::client>(0, delete_bucket{stays}));
  CHECK(cluster.poll_until([&] { return names() == registry_page(); }));
  CHECK(stored_bytes(cluster) == 0);
}

TEST_CASE_METHOD(forked_bucket, "a fork is repaired, and its losses are named, after its source is gone") {
  must(cluster.call<role::client>(0, purge_bucket{source, true}));
  for (const auto* path : {"a/0", "b/0", "c/0"}) {
    const size_t slices = cluster.slices_at(path).size();
    cluster.stop(sim_cluster::node_of(path));
    cluster.replace_drive(path);
    cluster.restart(sim_cluster::node_of(path));
    REQUIRE(cluster.until_serving());
    REQUIRE(cluster.poll_until(
        [&] {
          const auto status = cluster.call<role::monitor>(0, get_status());
          return status && status->status.health == health::ok && cluster.slices_at(path).size() * 2 > slices;
        },
        10min));
  }
  CHECK(must(contents_of(cluster, 0, fork)) == first);
  find_references query{source};
  for (const auto& slice : cluster.slices_at("a/1")) query.segments.push_back(slice.key.segment);
  const auto found = must(cluster.call<role::client>(0, query)).references;
  CHECK(std::ranges::any_of(found, [](const auto& one) { return one.bucket == "fork" && one.key == "large"; }));
}

TEST_CASE_METHOD(forked_bucket, "a copy whose source was reclaimed behind its back is refused, never acknowledged") {
  const unsigned reclaiming = owner_of(cluster, source);
  const unsigned away = (reclaiming + 1) % 3;
  const auto target = GENERATE(false, true) ? source : fork;
  const auto opened =
      must(cluster.call<role::client>(away, open_object{.bucket = {source}, .key = "large", .with_body = true}));
  remove_all(source);
  remove_all(fork);
  cluster.partition({away});
  cluster.run_for(3s);
  must(cluster.call<role::reclaimer>(reclaiming, start_reclaim()));
  cluster.run_for(3s);
  cluster.network.heal();
  REQUIRE(cluster.until_serving());
  CHECK(cluster.run(commit_copy(cluster, away, opened, target, "copy")).is(errc::expired));
  CHECK(must(keys_of(cluster, 0, target)).empty());
}

TEST_CASE("reclaiming at any moment of a fork, and of its source's emptying, frees nothing that the fork needs",
          "[long]") {
  const auto lead = std::chrono::microseconds(GENERATE(range(0, 60'000, 5'000)));
  const bool fork_first = GENERATE(false, true);
  forked_bucket given;
  auto& cluster = given.cluster;
  must(cluster.call<role::client>(0, purge_bucket{given.fork, true}));
  const auto fork_and_empty = [&]() -> task<bucket_id> {
    CO_TRY(const auto made, co_await fork_of(cluster, 1, given.source, "racing"));
    CO_OK(co_await cluster.remove(2, given.source, "large"));
    co_return made;
  };
  if (!fork_first) start_gc(cluster);
  if (!fork_first) cluster.run_for(lead);
  const auto made = cluster.start(fork_and_empty());
  if (fork_first) cluster.run_for(lead);
  if (fork_first) start_gc(cluster);
  REQUIRE(cluster.run_until([&] { return made->has_value(); }));
  must(run_gc(cluster));
  CHECK(must(contents_of(cluster, 0, must(**made))) == given.first);
}

TEST_CASE_METHOD(forked_bucket, "a fork that a crash cuts off is whole or has no name, and holds nothing for long",
                 "[long]") {
  for (duration lead = 2ms; lead < 50ms; lead += 4ms) {
    cluster.start(fork_of(cluster, 1, source, fmt::format("cut-off-{}", lead / 1ms)));
    cluster.run_for(lead);
    cluster.crash(1);
    cluster.restart(1);
    REQUIRE(cluster.until_serving());
  }
  REQUIRE(std::ranges::any_of(names().buckets, &bucket_entry::forming));
  cluster.run_for(11min);
  for (const auto& bucket : names().buckets) {
    CHECK(bucket.deleted == 0);
    CHECK(must(contents_of(cluster, 0, bucket.id)) == first);
  }
}

TEST_CASE_METHOD(forked_bucket, "a deleted bucket refuses users, is still reclaimed around, and comes back whole") {
  must(keep_history(cluster, fork, 3600));
  const uint64_t full = must(latest_version(cluster, 0, fork));
  remove_all(fork);
  remove_all(source);
  must(cluster.call<role::client>(0, delete_bucket{fork}));
  CHECK(cluster.run(cluster.put(1, fork, "late", first["small"])).is(errc::no_such_bucket));
  CHECK(keys_of(cluster, 2, fork).is(errc::no_such_bucket));
  must(cluster.run(cluster.make_bucket(0, "fork")));
  must(run_gc(cluster));
  must(restart_all(cluster));

  CHECK(cluster.call<role::client>(0, undelete_bucket{fork, "fork"}).is(errc::exists));
  must(cluster.call<role::client>(0, undelete_bucket{fork, "back"}));
  must(cluster.run(restore_all(cluster, 1, {fork, {.from = point_from_words(std::to_string(full))}})));
  cluster.run_for(5s);
  CHECK(must(contents_of(cluster, 2, fork)) == first);
  CHECK(cluster.call<role::client>(0, purge_bucket{fork}).is(errc::conflict));
}

/// For how long hard disks would be busy with a fork, and with restoring one key.
std::pair<duration, duration> undo_costs_at(size_t objects) {
  sim_cluster cluster({.nodes = 1, .drives_per_node = 6, .drive_bytes = uint64_t{8} << 30U});
  REQUIRE(cluster.until_serving());
  const auto bucket = must(cluster.run(cluster.make_bucket(0, "bucket")));
  const std::function<task<>(size_t)> put_one = [&](size_t at) -> task<> {
    CO_OK(co_await cluster.put(0, bucket, fmt::format("{:08}", at), buffer()));
    co_return done{};
  };
  must(cluster.run(for_each_index(objects, 500, put_one)));
  const auto point = point_from_words(std::to_string(must(latest_version(cluster, 0, bucket))));
  must(cluster.run(cluster.remove(0, bucket, "00000500")));
  cluster.run_for(10s);
  const auto before = cluster.disk_work().busy();
  must(cluster.run(fork_of(cluster, 0, bucket, "fork")));
  const auto forked = cluster.disk_work().busy();
  CHECK(must(cluster.run(restore_all(cluster, 0, {bucket, {"00000500", point}}))).size() == 1);
  return {forked - before, cluster.disk_work().busy() - forked};
}

void compare_undo_costs_at(size_t objects) {
  const auto small = undo_costs_at(1000);
  const auto large = undo_costs_at(objects);
  CHECK(large.first / 1ms < 2 * (small.first / 1ms));
  CHECK(large.second / 1ms < 2 * (small.second / 1ms));
}

TEST_CASE("forking, and restoring one key, cost the disks no more in a large bucket", "[scale]") {
  compare_undo_costs_at(40'000);
}

TEST_CASE("forking, and restoring one key, cost the disks no more at a million objects", "[.]") {
  compare_undo_costs_at(1'000'000);
}

}  // namespace
}  // namespace strew::test
