#include "storage/bucket/feed.hpp"

#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

struct followed_bucket {
  static constexpr uint64_t feed = 7;

  followed_bucket() {
    REQUIRE(cluster.until_serving());
    bucket = must(cluster.run(cluster.make_bucket(0, "bucket")));
    must(edit_bucket(cluster, bucket, [](bucket_entry& entry) { entry.mirror = {.id = feed}; }));
    position = claim();
  }

  template <class Request>
  result<reply_to<Request>> ask(Request request) {
    return cluster.call<role::catalog>(0, std::move(request), raw(bucket));
  }

  feed_position claim() { return must(ask(claim_feed{feed})).position; }

  void set(const std::string& key, size_t size) {
    const change wanted{
        .kind = size == 0 ? change_kind::remove : change_kind::put, .key = key, .object = {.size = size}};
    must(cluster.call<role::client>(
        0, apply_change{.bucket = {bucket}, .change = wanted, .bytes = buffer::copy_of(std::string(size, 'x'))}));
  }

  /// Applies what the feed says to `copy`. Yields whether it met a gap.
  bool catch_up() {
    for (bool gap = false;;) {
      const auto page = must(ask(read_changes{feed, position.epoch, position.version, position.within}));
      for (const key_change& one : page.changes) {
        REQUIRE(one.version > position.version);
        if (one.kind == key_change_kind::created) copy[one.key] = one.size;
        if (one.kind == key_change_kind::removed) REQUIRE(copy.erase(one.key) == 1);
      }
      gap = gap || page.gap;
      position.version = page.version;
      position.within = page.within;
      must(ask(note_feed{position}));
      if (page.version == page.latest.version) return gap;
    }
  }

  std::map<std::string, uint64_t> sizes() {
    std::map<std::string, uint64_t> found;
    for (const auto& [key, bytes] : must(contents_of(cluster, 0, bucket))) found[key] = bytes.size();
    return found;
  }

  sim_cluster cluster{
      {.nodes = 1, .drives_per_node = 6, .adjust = [](node_settings& settings) {
         settings.index = {
             .seal_at_bytes = 1024, .fewest_edits_to_fold = 16, .node_bytes = 512, .most_edits_to_fold = 32};
       }}};
  bucket_id bucket{};
  feed_position position;
  std::map<std::string, uint64_t> copy;
};

TEST_CASE_METHOD(followed_bucket,
                 "a feed's changes rebuild the bucket through folds, rollbacks, restarts and reclaiming", "[long]") {
  const bool keeps_history = GENERATE(true, false);
  if (!keeps_history) must(keep_history(cluster, bucket, 0));
  random_source random(GENERATE(1, 2));
  for (int round = 0; round < 6; ++round) {
    must(cluster.call<role::client>(0, create_snapshot{bucket, {}, fmt::format("s{}", round)}));
    for (size_t step = 1; step < 70; ++step) set(std::to_string(random.below(40)), random.below(4) == 0 ? 0 : step);
    if (round % 2 == 1) must(roll_back_to(cluster, 0, bucket, fmt::format("s{}", random.below(round))));
    if (round == 2) must(restart_all(cluster));
    must(run_gc(cluster));
    if (round % 3 != 2) continue;
    REQUIRE_FALSE(catch_up());
    REQUIRE(copy == sizes());
  }
}

TEST_CASE_METHOD(followed_bucket, "a rollback of more keys than a page holds is read whole") {
  const auto empty = must(latest_version(cluster, 0, bucket));
  const std::function<task<>(size_t)> put = [&](size_t at) -> task<> {
    CO_OK(co_await cluster.put(0, bucket, std::to_string(at), buffer::copy_of("x")));
    co_return done{};
  };
  must(cluster.run(for_each_index(full_page_keys + 10, 32, put)));
  catch_up();
  REQUIRE(copy.size() == full_page_keys + 10);
  must(roll_back_to(cluster, 0, bucket, std::to_string(empty)));
  catch_up();
  CHECK(copy.empty());
}

TEST_CASE_METHOD(followed_bucket, "a feed that is held up, or an hour behind, keeps no history and finds a gap",
                 "[scale]") {
  must(keep_history(cluster, bucket, 0));
  set("key", 50'000);  // a pass is made only if something is on the drives
  if (GENERATE(true, false)) {
    position.problem = "the target is down";
    must(ask(note_feed{position}));
  } else {
    cluster.run_for(61min);
  }
  must(run_gc(cluster));
  CHECK(catch_up());
  CHECK(copy.empty());
}

TEST_CASE_METHOD(followed_bucket, "a claim fences the worker before, and doubts its work if it had any") {
  position = claim();
  CHECK_FALSE(position.doubted);
  set("key", 1);
  const auto next = claim();
  CHECK((next.doubted && next.doubt_from == position.version));
  CHECK(ask(note_feed{position}).is(errc::conflict));
  CHECK(ask(read_changes{feed, position.epoch}).is(errc::conflict));
}

}  // namespace
}  // namespace strew::test
