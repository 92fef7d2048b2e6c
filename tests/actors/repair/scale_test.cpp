// Costs must grow no faster than what is stored. These count the disks' work, and time only the simulation's own.

#include "tests/actors/repair/repair_rig.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/bytes.hpp"

namespace strew::test {
namespace {

using disk_count = uint64_t fake_disk::counts::*;

double work_of(repair_rig& rig, disk_count what, const std::function<void()>& job) {
  const uint64_t before = rig.cluster.disk_work().*what;
  job();
  return static_cast<double>(rig.cluster.disk_work().*what - before);
}

void replace_and_mend(repair_rig& rig, disk_count what, double& work) {
  rig.cluster.replace_drive("a/0");
  work = work_of(rig, what, [&] { rig.settle(); });
}

TEST_CASE("four times the data costs a repair, a pass of reclaiming and an audit about four times the lookups",
          "[scale]") {
  const auto lookups = [](size_t objects) {
    repair_rig rig({.nodes = 1, .drives_per_node = 6, .adjust = [](node_settings& all) { all.listed_repairs = 8; }});
    rig.put_many(objects);
    rig.settle();
    std::array<double, 3> work{};
    replace_and_mend(rig, &fake_disk::counts::index_rows, work[0]);
    rig.check_slices();
    work[1] = work_of(rig, &fake_disk::counts::index_rows, [&] { must(run_gc(rig.cluster)); });
    work[2] =
        work_of(rig, &fake_disk::counts::index_rows, [&] { CHECK(must(losses_of(rig.cluster, rig.bucket)).empty()); });
    return work;
  };
  const auto small = lookups(100);
  const auto large = lookups(400);
  CAPTURE(small, large);
  for (size_t job = 0; job < small.size(); ++job) CHECK(large.at(job) < 5 * small.at(job));
}

TEST_CASE("a fresh look at a healthy store costs the same at any size, and an idle one leaves its disks alone",
          "[scale]") {
  repair_rig rig({.nodes = 1, .drives_per_node = 6});
  rig.put_many(200);
  rig.settle();
  CHECK(work_of(rig, &fake_disk::counts::index_rows, [&] { rig.settle(); }) < 20);
  rig.cluster.run_for(3min);
  if (GENERATE(false, true)) {
    must(restart_all(rig.cluster));
    rig.cluster.run_for(3min);
  }
  const auto before = rig.cluster.disk_work();
  rig.cluster.run_for(70min);
  CHECK(rig.cluster.disk_work().busy() == before.busy());
  CHECK(rig.cluster.disk_work().index_rows == before.index_rows);
}

/// Bytes written for each bucket: to make them all, and to replace a drive.
std::array<double, 2> bytes_per_bucket(size_t buckets) {
  repair_rig rig({.nodes = 1, .drives_per_node = 6});
  std::array<double, 2> work{};
  work[0] = work_of(rig, &fake_disk::counts::written_bytes, [&] {
    for (size_t made = 0; made < buckets; ++made)
      must(rig.cluster.run(rig.cluster.make_bucket(0, fmt::format("bucket-{}", made))));
  });
  replace_and_mend(rig, &fake_disk::counts::written_bytes, work[1]);
  must(restart_all(rig.cluster));
  CHECK(rig.names().buckets.size() == buckets + 1);
  for (double& one : work) one /= static_cast<double>(buckets);
  return work;
}

TEST_CASE("at ten times the buckets, making one and replacing a drive cost under twice as much a bucket", "[scale]") {
  const auto few = bytes_per_bucket(40);
  const auto many = bytes_per_bucket(400);
  CAPTURE(few, many);
  CHECK(many[0] < 2 * few[0]);
  CHECK(many[1] < 2 * few[1]);
}

TEST_CASE("a new drive frees room on the others, and little but what moves is written", "[scale]") {
  repair_rig rig({.nodes = 3, .drives_per_node = 2});
  for (int number = 0; number < 48; ++number) {
    must(rig.cluster.run(rig.cluster.put(0, rig.bucket, std::to_string(number), random_bytes(400'000, number))));
  }
  const auto old_paths = rig.cluster.paths();
  const auto used = [&] {
    uint64_t bytes = 0;
    for (const auto& path : old_paths) bytes += rig.cluster.disk(path).used_bytes();
    return static_cast<double>(bytes);
  };
  const double before = used();
  const double written = work_of(rig, &fake_disk::counts::written_bytes, [&] {
    rig.cluster.add_node(2);
    REQUIRE(rig.cluster.until_serving());
    rig.settle();
    rig.cluster.run_for(10s);
  });
  CHECK(before - used() > before / 6);
  CHECK(written < 1.6 * (before - used()));
}

/// Every drive holds about the same, however many there are.
duration time_to_rebuild(unsigned drives, size_t slices_a_drive) {
  repair_rig rig({.nodes = 4, .drives_per_node = drives / 4, .grace = 1s});
  const auto body = random_bytes(size_t{1} << 20U, 1);
  for (size_t number = 0; number < slices_a_drive * drives / 6; ++number) {
    must(rig.cluster.run(rig.cluster.put(0, rig.bucket, std::to_string(number), body)));
  }
  rig.settle();
  must(rig.order([](service& self) { return order_pause(self, true); }));
  const drive_id dead = rig.drive_at("b/0");
  const auto lost = static_cast<int64_t>(rig.cluster.slices_at("b/0").size());
  rig.cluster.remove_drive("b/0");
  REQUIRE(rig.cluster.poll_until([&] { return rig.entry(dead).state == drive_state::abandoned; }));
  rig.cluster.run_for(10s);

  rig.cluster.use_hard_disks();
  must(rig.order([](service& self) { return order_pause(self, false); }));
  const instant began = rig.cluster.world.now();
  const auto rebuilt = [&] { return rig.status().progress.written_bytes >= lost * body.size() / 4 * 9 / 10; };
  REQUIRE(rig.cluster.poll_until(rebuilt, 2min, 20ms));
  return (rig.cluster.world.now() - began) * static_cast<int64_t>(slices_a_drive) / lost;
}

TEST_CASE("a dead drive is rebuilt the sooner, the more drives there are", "[scale]") {
  const duration few = time_to_rebuild(8, 48);
  const duration many = time_to_rebuild(32, 48);
  CAPTURE(to_micros(few), to_micros(many));
  CHECK(many < few * 2 / 3);
}

TEST_CASE("the figures in docs/performance.md", "[.figures]") {
  for (const unsigned drives : {8U, 16U, 32U}) {
    fmt::print("{} drives: 100 MiB rebuilt in {} ms\n", drives, time_to_rebuild(drives, 400) / 1ms);
  }
  for (const size_t buckets : {100U, 1'000U, 10'000U}) {
    const auto bytes = bytes_per_bucket(buckets);
    fmt::print("{} buckets: {:.0f} bytes written to make each, {:.0f} each to replace a drive\n", buckets, bytes[0],
               bytes[1]);
  }
}

}  // namespace
}  // namespace strew::test
