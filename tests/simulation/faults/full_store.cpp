#include "tests/simulation/faults/full_store.hpp"

#include "messages/monitor.hpp"
#include "storage/drive/limits.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/bytes.hpp"

namespace strew::test {
namespace {

constexpr uint64_t room_to_fill = uint64_t{2} << 20U;
constexpr size_t most_filling_objects = 50'000;
constexpr size_t users_filling = 32;
constexpr int most_tries_to_delete = 20;

std::string long_key(uint64_t number) {
  return hex_id(mix(number)) + std::string(900, 'k');
}

/// Yields the keys that it may have written.
task<std::vector<std::string>> fill_bucket(stage shared, bucket_id bucket) {
  std::vector<std::string> keys;
  const auto put_one = [&](size_t at) -> task<> {
    keys.push_back(long_key(at));
    CO_OK(co_await shared.cluster.put(shared.any_node(), bucket, keys.back(), random_bytes(at % 200, at)));
    co_return done{};
  };
  const auto filled = co_await for_each_index(most_filling_objects, users_filling, put_one);
  if (!filled.is(errc::full))
    co_return fail(errc::internal, "filling ended otherwise: " + (filled ? "never" : filled.error().message));
  co_return keys;
}

/// A delete may fail while a node is away, but never for lack of room.
task<> delete_keys(stage shared, bucket_id bucket, std::vector<std::string> keys) {
  const auto delete_one = [&](size_t at) -> task<> {
    for (int tries = 1;; ++tries) {
      const auto removed = co_await shared.cluster.remove(shared.any_node(), bucket, keys[at]);
      if (removed) co_return done{};
      if (removed.is(errc::full) || tries == most_tries_to_delete) {
        co_return fail(errc::full, fmt::format("delete {} of {} fails: {}", at, keys.size(), removed.error().message));
      }
      CO_OK(co_await shared.cluster.caller().sleep(1s));
    }
  };
  co_return co_await for_each_index(keys.size(), users_filling, delete_one);
}

}  // namespace

result<> fill_and_empty(stage shared) {
  auto& cluster = shared.cluster;
  TRY(const auto bucket, cluster.run(cluster.make_bucket(0, "filled")));
  for (const auto& [path, disk] : cluster.disks.disks()) {
    const uint64_t reserve = space_plan(disk->capacity_bytes()).must_leave(space_claim::ordinary);
    disk->inject.foreign_bytes = disk->capacity_bytes() - disk->used_bytes() - reserve - room_to_fill;
  }
  // History that is set is never cut, so it is the deletes that have to make the room.
  TRY_OK(keep_history(cluster, bucket, 3600));
  TRY(const auto keys, cluster.run(fill_bucket(shared, bucket)));
  // Room comes and goes at the edge, so only a status between two refusals says anything.
  const auto refuses = [&] {
    return cluster.run(cluster.put(0, bucket, keys.front(), random_bytes(100, 0))).is(errc::full);
  };
  const bool refused = refuses();
  TRY(const auto found, cluster.call<role::monitor>(0, get_status{}));
  if (refused && refuses() && found.status.health == health::ok)
    return fail(errc::full, "writes are refused, and the health is ok");

  TRY_OK(keep_history(cluster, bucket, 0));
  const auto emptied = cluster.start(delete_keys(shared, bucket, keys));
  for (uint64_t kills = shared.below(3); kills > 0; --kills) {
    cluster.run_for(shared.some_time(1s));
    const unsigned node = shared.any_node();
    shared.note("fault: power cut on a full store", cluster.name(node));
    cluster.cut_power(node);
    cluster.restart(node);
  }
  if (!cluster.run_until([&] { return emptied->has_value(); }, 30min))
    return fail(errc::timeout, "deleting never ends");
  TRY_OK(**emptied);
  TRY(const auto left, keys_of(cluster, 0, bucket));
  if (!left.empty()) return fail(errc::not_empty, "deleted objects are still listed");
  const auto takes_writes = [&] { return cluster.run(cluster.put(0, bucket, "after", random_bytes(50'000, 1))).ok(); };
  if (!cluster.poll_until(takes_writes)) return fail(errc::full, "the emptied store takes no writes");
  TRY_OK(cluster.run(cluster.remove(0, bucket, "after")));
  for (const auto& [path, disk] : cluster.disks.disks()) disk->inject.foreign_bytes = 0;
  shared.note("work: full stores emptied");
  return done{};
}

}  // namespace strew::test
