#include "storage/bucket/points.hpp"
#include "storage/bucket/schedule.hpp"
#include "tests/simulation/harness/sharing.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

struct bucket_with_authors {
  bucket_with_authors() {
    REQUIRE(cluster.until_serving());
    bucket = must(cluster.run(cluster.make_bucket(0, "bucket")));
  }

  /// An empty value removes the key.
  apply_change change_by(const std::string& by, const std::string& key, const std::string& value) const {
    const auto kind = value.empty() ? change_kind::remove : change_kind::put;
    return {.bucket = {bucket},
            .change = {.kind = kind, .key = key, .object = {.size = value.size(), .etag = value.substr(0, 20)}},
            .bytes = buffer::copy_of(value),
            .by = by};
  }

  void set(const std::string& by, const std::string& key, const std::string& value) {
    must(cluster.call<role::client>(0, change_by(by, key, value)));
  }

  point now() { return point_from_words(std::to_string(must(latest_version(cluster, 0, bucket)))); }

  std::map<std::string, std::string> texts() {
    std::map<std::string, std::string> found;
    for (const auto& [key, bytes] : must(contents_of(cluster, 0, bucket))) found[key] = bytes.view();
    return found;
  }

  sim_cluster cluster{{.nodes = 1, .drives_per_node = 6}};
  bucket_id bucket{};
};

TEST_CASE_METHOD(bucket_with_authors, "restoring by a key undoes just its last run of changes, as a model says") {
  if (GENERATE(false, true))
    must(edit_bucket(cluster, bucket, [](bucket_entry& entry) { entry.versioning = versioning::enabled; }));
  random_source random(GENERATE(1, 2));
  std::map<std::string, std::string> expected;
  for (int key = 0; key < 20; key += 2) set("good", std::to_string(key), expected[std::to_string(key)] = "first");
  const auto from = now();
  std::map<std::string, std::string> present = expected;
  std::set<std::string> touched;
  std::set<std::string> overtaken;
  for (int step = 0; step < 60; ++step) {
    const auto key = std::to_string(random.below(20));
    const bool bad = random.below(3) > 0;
    const auto value = !present[key].empty() && random.below(3) == 0 ? "" : fmt::format("value {}", step);
    set(bad ? "bad" : "good", key, present[key] = value);
    if (bad) touched.insert(key);
    if (bad) overtaken.erase(key);
    if (!bad) expected[key] = value;
    if (!bad && touched.contains(key)) overtaken.insert(key);
    if (step == 30) must(run_gc(cluster));
  }
  const restore_objects order{bucket, {.from = from, .only_by = "bad"}, false, "admin"};
  std::set<std::string> left;
  for (const auto& one : must(cluster.run(restore_all(cluster, 0, order)))) {
    if (one.verdict == restore_verdict::changed_by_other && one.other == "good") left.insert(one.key);
  }
  std::erase_if(expected, [](const auto& one) { return one.second.empty(); });
  CHECK(texts() == expected);
  CHECK(left == overtaken);
  CHECK(must(cluster.run(restore_all(cluster, 0, order))).size() == left.size());
}

TEST_CASE_METHOD(bucket_with_authors, "a restore of several pages is whole, though space is reclaimed all the while",
                 "[long]") {
  const std::string body(16'000, 'x');
  const size_t count = 700;
  const auto change_all = [&](const std::string& by, const std::string& value) {
    const std::function<task<>(size_t)> one = [&](size_t at) -> task<> {
      CO_OK(co_await cluster.ask<role::client>(0, change_by(by, std::string(1000, 'k') + std::to_string(at), value)));
      co_return done{};
    };
    must(cluster.run(for_each_index(count, 100, one)));
  };
  change_all("good", body);
  const auto before = texts();
  const auto from = now();
  change_all("bad", "ransom");
  const restore_objects order{bucket, {.from = from, .only_by = GENERATE("", "bad")}};
  const auto restored = cluster.start(restore_all(cluster, 0, order));
  for (int passes = 0; !restored->has_value(); ++passes) {
    if (passes < 5) start_gc(cluster);
    cluster.run_for(5ms);
  }
  CHECK(must(**restored).size() == count);
  must(keep_history(cluster, bucket, 0));
  must(run_gc(cluster));
  CHECK(texts() == before);
}

TEST_CASE_METHOD(bucket_with_authors, "restoring by a key is refused across a rollback, which a key's history shows") {
  set("good", "changed", "one");
  set("good", "same", "one");
  const auto from = now();
  set("bad", "changed", "two");
  must(cluster.call<role::client>(0, roll_back{bucket, {.by = "admin"}, from}));
  CHECK(cluster.run(restore_all(cluster, 0, {bucket, {.from = from, .only_by = "bad"}})).is(errc::invalid));
  const auto authors_of = [&](const std::string& key) {
    std::vector<std::string> authors;
    for (list_history query{bucket, 0, 1, key};;) {
      const auto page = must(cluster.call<role::client>(0, query));
      for (const auto& entry : page.entries) authors.push_back(entry.by.at(0));
      if (!page.more) return authors;
      query.before = page.next;
    }
  };
  CHECK(authors_of("changed") == std::vector<std::string>{"admin", "bad", "good"});
  CHECK(authors_of("same") == std::vector<std::string>{"good"});
}

TEST_CASE_METHOD(bucket_with_authors, "a schedule takes a snapshot each period, through a restart, and thins its own",
                 "[scale]") {
  must(cluster.call<role::client>(0, create_snapshot{bucket, {}, "auto-by-hand"}));
  must(edit_bucket(cluster, bucket, [](bucket_entry& entry) { entry.schedule = {.hourly = 1}; }));
  const auto listed = [&] { return must(cluster.call<role::client>(0, list_snapshots{bucket})).snapshots; };
  REQUIRE(cluster.poll_until([&] { return listed().size() == 2; }));
  const auto first = listed().back();
  must(restart_all(cluster));
  REQUIRE(cluster.poll_until([&] { return listed().back().name != first.name; }, 61min, 5min));
  const auto later = listed();
  REQUIRE(later.size() == 2);
  CHECK(later.front().name == "auto-by-hand");
  CHECK(later.back().name == scheduled_snapshot_name(first.created + to_micros(1h)));
}

TEST_CASE("thinning keeps the first snapshot of each recent period, and a leap of the clock costs one of each") {
  const snapshot_schedule schedule{.hourly = 24, .daily = 7, .monthly = 12};
  std::vector<snapshot> all;
  const auto take_at = [&](wall_time time) {
    all.push_back({.name = scheduled_snapshot_name(time), .created = time, .scheduled = true});
    thin_snapshots(all, schedule);
  };
  const wall_time new_year_2026 = 1'767'225'600 * wall_second;
  for (int hour = 0; hour < 400 * 24; ++hour) take_at(new_year_2026 + (hour * to_micros(1h)));
  // Today's first is among the hourly ones, and February's among the daily ones.
  REQUIRE(all.size() == 24 + 6 + 11);
  CHECK(all.front().name == "auto-2026-03-01t00z");
  CHECK(all[11].name == "auto-2027-01-29t00z");
  CHECK(all[17].name == "auto-2027-02-04t00z");
  take_at(new_year_2026 + to_micros(20 * 8760h));
  CHECK(all.size() == 24 + 6 + 11 + 1 - 2);
}

TEST_CASE("thinning keeps the snapshots of Mondays and of New Year's Days") {
  std::vector<snapshot> all;
  for (int day = 0; day < 400; ++day) {
    const wall_time time = (1'767'225'600 * wall_second) + (day * to_micros(24h));
    all.push_back({.name = scheduled_snapshot_name(time), .created = time, .scheduled = true});
    thin_snapshots(all, {.weekly = 2, .yearly = 2});
  }
  std::vector<std::string> names;
  std::ranges::transform(all, std::back_inserter(names), &snapshot::name);
  CHECK(names == std::vector<std::string>{"auto-2026-01-01t00z", "auto-2027-01-01t00z", "auto-2027-01-25t00z",
                                          "auto-2027-02-01t00z", "auto-2027-02-04t00z"});
}

}  // namespace
}  // namespace strew::test
