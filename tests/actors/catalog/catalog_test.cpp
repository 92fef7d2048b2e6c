#include <algorithm>

#include "actors/framework/board.hpp"
#include "messages/catalog.hpp"
#include "messages/reclaim.hpp"
#include "messages/upkeep.hpp"
#include "storage/bucket/points.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

struct owned_bucket {
  owned_bucket() {
    REQUIRE(cluster.until_serving());
    bucket = must(cluster.run(cluster.make_bucket(0, "bucket")));
    cluster.run_for(1s);
    owner = owner_of(cluster, bucket);
    other = (owner + 1) % 3;
    third = (owner + 2) % 3;
  }

  void put(unsigned node, const std::string& key, std::string_view text) {
    must(cluster.run(cluster.put(node, bucket, key, buffer::copy_of(text))));
  }
  std::string get(unsigned node, const std::string& key) {
    return std::string(must(cluster.run(cluster.get(node, bucket, key))).view());
  }
  bucket_head head() { return must(cluster.call<role::catalog>(owner, read_head(), raw(bucket))).head; }

  sim_cluster cluster;
  bucket_id bucket{};
  unsigned owner = 0, other = 0, third = 0;
};

TEST_CASE_METHOD(owned_bucket, "a request whose answer is lost with its owner is not applied again by the next") {
  cluster.network.drop_if = [](const frame& sent) { return sent.type == &commit_change::reply::descriptor; };
  const auto first = cluster.start(cluster.put(other, bucket, "key", buffer::copy_of("first"), {.absent = true}));
  cluster.run_for(100ms);
  REQUIRE(get(third, "key") == "first");
  cluster.network.drop_if = nullptr;
  put(third, "key", "second");
  // Also when the journal that has its receipt has been folded away.
  if (GENERATE(false, true))
    must(cluster.call<role::catalog>(owner, begin_reclaim{0, head().tail.front().mark.time}, raw(bucket)));
  cluster.crash(owner);
  REQUIRE(cluster.run_until([&] { return first->has_value(); }));
  must(**first);
  CHECK(get(third, "key") == "second");
}

TEST_CASE_METHOD(owned_bucket, "a late copy of a refused request is refused again") {
  put(other, "key", "there");
  const commit_change request{{7, cluster.context(owner).stamp(), 0}, {.key = "key", .condition = {.absent = true}}};
  REQUIRE(cluster.call<role::catalog>(owner, request, raw(bucket)).is(errc::precondition_failed));
  must(cluster.run(cluster.remove(other, bucket, "key")));
  const unsigned asked = GENERATE(false, true) ? owner : other;
  CHECK(cluster.call<role::catalog>(asked, request, raw(bucket)).is(errc::precondition_failed));
}

TEST_CASE_METHOD(owned_bucket, "an owner that was frozen serves nothing stale when it wakes") {
  put(owner, "key", "old");
  REQUIRE(get(owner, "key") == "old");
  cluster.pause(owner);
  put(other, "key", "new");
  const auto read = cluster.start(cluster.get(owner, bucket, "key"));
  cluster.resume(owner);
  REQUIRE(cluster.run_until([&] { return read->has_value(); }));
  CHECK(must(**read).view() == "new");
}

TEST_CASE_METHOD(owned_bucket, "a node without a quorum refuses within seconds, whatever it has cached") {
  put(owner, "key", "value");
  REQUIRE(get(owner, "key") == "value");
  cluster.partition({owner});
  for (const auto* key : {"key", "absent"}) {
    const auto began = cluster.caller().now();
    CHECK(cluster.run(cluster.get(owner, bucket, key)).is(errc::unavailable));
    CHECK(cluster.caller().now() - began < 6s);
  }
  CHECK(cluster.run(cluster.put(owner, bucket, "key", {})).is(errc::unavailable));
}

TEST_CASE_METHOD(owned_bucket,
                 "a verified read refetches when the nearest members are outdated, and both are counted") {
  put(owner, "key", "old");
  cluster.network.distances[cluster.id(owner)] = cluster.network.distances[cluster.id(third)] = 5ms;
  cluster.network.drop_if = [&](const frame& sent) {
    return sent.to.node == cluster.id(other) && sent.type == &write_record::descriptor;
  };
  put(owner, "key", "new");
  cluster.run_for(1s);
  const auto& counters = cluster.context(other).board().counters();
  const uint64_t refetched = counters.refetched_reads;
  const uint64_t takeovers = counters.takeovers;
  CHECK(get(other, "key") == "new");
  CHECK(counters.refetched_reads == refetched + 1);
  const uint64_t verified = counters.verified_reads;
  CHECK(get(other, "key") == "new");
  CHECK(counters.refetched_reads == refetched + 1);
  CHECK(counters.verified_reads > verified);
  CHECK(counters.takeovers == takeovers);
}

TEST_CASE_METHOD(owned_bucket, "changes that wait together are one revision, and racing conditions have one winner") {
  put(owner, "warm", "");
  const uint64_t before = head().latest.version;
  std::vector<std::shared_ptr<std::optional<result<outcome>>>> racers;
  for (unsigned at = 0; at < 30; ++at)
    racers.push_back(cluster.start(cluster.put(at % 3, bucket, "key", {}, {.absent = true})));
  REQUIRE(
      cluster.run_until([&] { return std::ranges::all_of(racers, [](const auto& one) { return one->has_value(); }); }));
  CHECK(std::ranges::count_if(racers, [](const auto& one) { return (*one)->ok(); }) == 1);
  CHECK(std::ranges::count_if(racers, [](const auto& one) { return (*one)->is(errc::precondition_failed); }) == 29);
  CHECK(head().latest.version - before <= 4);
}

TEST_CASE_METHOD(owned_bucket, "a long journal is read back whole by the next owner, and by time") {
  const auto bytes = random_bytes(100, 1);
  std::vector<wall_time> times;
  for (int at = 0; at < 70; ++at) {
    must(cluster.run(cluster.put(owner, bucket, std::to_string(at), bytes)));
    must(cluster.call<role::catalog>(owner, seal_journal(), raw(bucket)));
    times.push_back(cluster.caller().wall());
    cluster.run_for(10ms);
  }
  REQUIRE(head().root.journal.size() <= 32);
  cluster.crash(owner);
  CHECK(must(contents_of(cluster, other, bucket)).size() == 70);
  for (const size_t kept : {3, 40, 66}) {
    must(cluster.call<role::client>(other, roll_back{.bucket = bucket, .to = {.times = {times[kept - 1]}}}));
    CHECK(must(contents_of(cluster, third, bucket)).size() == kept);
  }
}

TEST_CASE_METHOD(owned_bucket, "a head that moved to other members is found through the old ones") {
  put(owner, "key", "old");
  REQUIRE(get(other, "key") == "old");
  auto successor = cluster.context(0).board().map()->find(bucket)->head;
  ++successor.generation;
  std::ranges::reverse(successor.members);
  // The owner dies having told the old members only.
  cluster.network.drop_if = [&](const frame& sent) {
    return sent.type == &fence_record::descriptor &&
           static_cast<const fence_record*>(sent.body.get())->record == successor;
  };
  cluster.start(cluster.ask<role::client>(owner, renew_head{bucket, successor}));
  cluster.run_for(100ms);
  cluster.crash(owner);
  cluster.network.drop_if = nullptr;
  CHECK(get(other, "key") == "old");
  put(third, "key", "new");
  CHECK(get(other, "key") == "new");
  CHECK(cluster.poll_until([&] { return cluster.context(other).board().map()->find(bucket)->head.generation >= 2; }));
}

TEST_CASE_METHOD(owned_bucket, "a former owner follows a head whose old members no longer answer") {
  put(owner, "key", "value");
  must(cluster.call<role::catalog>(other, settle_head(), raw(bucket)));
  const auto former = cluster.context(0).board().map()->find(bucket)->head;
  auto successor = former;
  ++successor.generation;
  must(cluster.call<role::client>(owner, renew_head{bucket, successor}));
  cluster.network.drop_if = [&](const frame& sent) {
    return sent.type == &read_record::descriptor && static_cast<const read_record*>(sent.body.get())->record == former;
  };
  for (const auto& path : cluster.paths()) {
    if (sim_cluster::node_of(path) == other) cluster.remove_drive(path);
  }
  cluster.run_for(1500ms);
  CHECK(get(other, "key") == "value");
}

TEST_CASE_METHOD(owned_bucket, "a former owner does not take what was reclaimed for lost") {
  must(cluster.call<role::client>(owner, create_snapshot{bucket, {}, "first"}));
  must(cluster.call<role::catalog>(other, settle_head(), raw(bucket)));
  const auto list = must(head_of(cluster, bucket)).snapshots.at(0);
  must(cluster.call<role::client>(owner, remove_snapshot{bucket, {}, "first"}));
  destroy_blob(cluster, list.blob.name);
  const ticket fresh{1, cluster.context(other).stamp() + 1000, 0};
  CHECK(cluster.call<role::catalog>(other, create_snapshot{bucket, fresh, "second"}, raw(bucket)).is(errc::fenced));
}

TEST_CASE_METHOD(owned_bucket, "rollback refuses an unknown, expired or ambiguous target, naming what exists") {
  put(owner, "key", "one");
  must(cluster.call<role::client>(0, create_snapshot{bucket, {}, "monday"}));
  put(owner, "key", "two");
  must(cluster.call<role::client>(0, create_snapshot{bucket, {}, "1"}));
  const auto refusal = [&](const std::string& words) {
    return roll_back_to(cluster, 0, bucket, words).error().message;
  };
  CHECK_THAT(refusal("mondya"), Catch::Contains("nearest snapshots are monday"));
  CHECK_THAT(refusal("999"), Catch::Contains("history runs from version 0"));
  CHECK_THAT(refusal("1"), Catch::Contains("snapshot:1") && Catch::Contains("version:1"));
  must(keep_history(cluster, bucket, 1));
  cluster.run_for(2s);
  CHECK_THAT(refusal("version:1"), Catch::Contains("before the bucket's history"));
  CHECK(get(0, "key") == "two");
  CHECK(cluster.call<role::client>(0, create_snapshot{bucket, {}, "monday"}).is(errc::exists));
  CHECK(cluster.call<role::client>(0, create_snapshot{bucket, {}, "Mon day"}).is(errc::invalid));
}

TEST_CASE_METHOD(owned_bucket, "rollback never takes away a locked version or weakens its lock") {
  must(edit_bucket(cluster, bucket, [](bucket_entry& entry) {
    entry.versioning = versioning::enabled;
    entry.object_lock = true;
  }));
  put(0, "key", "value");
  const auto unlocked = std::to_string(must(latest_version(cluster, 0, bucket)));
  const object_lock lock{retention::compliance, cluster.caller().wall() + (20 * wall_second)};
  must(cluster.call<role::client>(
      0, apply_change{{bucket}, {.kind = change_kind::set_retention, .key = "key", .object = {.lock = lock}}}));
  const auto locked = std::to_string(must(latest_version(cluster, 0, bucket)));
  put(0, "key", "newer");
  CHECK(roll_back_to(cluster, 0, bucket, "0").is(errc::retained));
  CHECK(roll_back_to(cluster, 0, bucket, unlocked).is(errc::retained));
  must(roll_back_to(cluster, 0, bucket, locked));
  CHECK(get(0, "key") == "value");
  cluster.run_for(20s);
  must(roll_back_to(cluster, 0, bucket, "0"));
}

TEST_CASE_METHOD(owned_bucket, "a late copy of a refused deletion does not delete the bucket") {
  put(other, "key", "there");
  const close_bucket request{{7, cluster.context(owner).stamp(), 0}};
  REQUIRE(cluster.call<role::catalog>(owner, request, raw(bucket)).is(errc::not_empty));
  must(cluster.run(cluster.remove(other, bucket, "key")));
  CHECK(cluster.call<role::catalog>(other, request, raw(bucket)).is(errc::not_empty));
  put(other, "key", "again");
}

TEST_CASE_METHOD(owned_bucket, "a pass that was planned under another history period gives nothing up") {
  put(other, "key", "value");
  must(keep_history(cluster, bucket, 3600));
  CHECK(cluster.call<role::catalog>(owner, begin_reclaim{0, INT64_MAX, true, 0}, raw(bucket)).is(errc::conflict));
  CHECK(head().oldest.version == 0);
}

TEST_CASE_METHOD(owned_bucket, "a commit under a clock that is days behind costs no history") {
  put(other, "key", "first");
  put(other, "key", "second");
  cluster.process(owner).clock_error -= to_micros(72h);
  put(other, "key", "third");
  cluster.process(owner).clock_error += to_micros(72h);
  must(run_gc(cluster));
  must(roll_back_to(cluster, 0, bucket, "1"));
  CHECK(get(0, "key") == "first");
}

TEST_CASE_METHOD(owned_bucket, "an owner whose tree was reclaimed behind its back takes over again") {
  must(keep_history(cluster, bucket, 0));
  put(other, "key", "first");
  must(cluster.call<role::catalog>(owner, begin_reclaim{0, INT64_MAX, true, 0}, raw(bucket)));
  cluster.pause(owner);
  put(other, "key", "second");
  const unsigned heir =
      cluster.context(other).board().live()->responsible_for(raw(bucket)) == cluster.id(other) ? other : third;
  must(cluster.call<role::reclaimer>(heir, start_reclaim()));
  cluster.run_for(2s);
  cluster.resume(owner);
  cluster.run_for(1s);
  put(owner, "key", "third");
  CHECK(get(other, "key") == "third");
}

TEST_CASE_METHOD(owned_bucket, "a refusal that quotes a huge name leaves the bucket working") {
  CHECK(cluster.call<role::client>(owner, remove_snapshot{bucket, {}, std::string(size_t{5} << 20U, 'x')})
            .is(errc::not_found));
  must(cluster.call<role::catalog>(owner, seal_journal(), raw(bucket)));
  CHECK(head().tail.empty());
}

TEST_CASE_METHOD(owned_bucket, "an idle catalog stops, and starts again when asked") {
  put(owner, "key", "value");
  const uint64_t takeovers = cluster.context(owner).board().counters().takeovers;
  cluster.run_for(130s);
  CHECK(get(owner, "key") == "value");
  put(owner, "key", "next");
  CHECK(cluster.context(owner).board().counters().takeovers == takeovers + 1);
}

}  // namespace
}  // namespace strew::test
