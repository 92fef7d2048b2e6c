// What a walk visits decides what reclaiming keeps. So these remove all else, and read every version that is retained.

#include "storage/bucket/reach.hpp"

#include <catch2/catch.hpp>

#include "storage/bucket/journal.hpp"
#include "storage/bucket/keys.hpp"
#include "storage/bucket/reclaim_rules.hpp"
#include "storage/random.hpp"
#include "tests/support/memory_blobs.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

using body_map = std::map<std::string, std::string>;

/// A bucket with a deep tree, written as a catalog would, and what each of its versions holds.
class written_bucket {
public:
  explicit written_bucket(uint64_t seed) : random(seed) { blobs.absence = errc::lost; }

  void commit(size_t edits) {
    batch changes{.mark = head.latest};
    auto& state = states[++changes.mark.version] = states[head.latest.version];
    std::map<std::string, buffer> values;
    while (values.size() < edits) {
      const auto key = latest_key(std::to_string(random.below(60)));
      state.erase(key);
      values[key] = random.below(4) == 0 ? buffer() : new_object(state[key] = std::to_string(random.next()));
    }
    for (const auto& [key, value] : values) changes.edits.push_back({key, value});
    head.latest = head.tail.emplace_back(changes).mark;
    marks[head.latest.version] = head.latest;
  }

  void seal_tail() {
    while (!head.tail.empty()) record_seal(head, must(run_now(seal(blobs, current()))));
  }

  void fold_all() {
    seal_tail();
    const auto view = must(run_now(history().view_of(head.latest.version)));
    const view_edits edits(view);
    stack_rewriter rewriter(blobs.store(), *view.trees, {250});
    must(run_now(rewriter.fold(edits.entries, layers, 4)));
    start_root({.base = {.tree = rewriter.trees().tree, .layers = rewriter.trees().layers}});
  }

  void roll_back(uint64_t version) {
    seal_tail();
    start_root({.base = must(run_now(history().state_of(version))), .rolled_back = true});
    const auto left = std::exchange(states[head.latest.version], body_map(states[version]));
    commit(0);
    states[head.latest.version - 1] = left;
  }

  void take_snapshot() {
    seal_tail();
    snapshots.snapshots.push_back({.mark = head.latest, .state = state_within(head.root, head.latest.version)});
    head.snapshots = must(run_now(blobs.write_all(encode(snapshots))));
  }

  /// Yields what the walk did.
  uint64_t reclaim() {
    keep_set needed(uint64_t{1} << 20U, 1);
    const uint64_t newest_lost =
        must(run_now(walk_retained(blobs.store(), current(), [&](const reached& one) { needed.visit(one); })));
    std::erase_if(blobs.blobs,
                  [&](const auto& one) { return one.first.stamp > newest_lost && !needed.keeps({one.first, 0}); });
    return newest_lost;
  }

  void check_all() {
    for (uint64_t version = head.oldest.version; version <= head.latest.version; ++version) {
      if (bodies_in(must(run_now(history().view_of(version)))) != states[version])
        FAIL("version " << version << " differs");
    }
    for (const auto& one : must(run_now(history().snapshots()))) {
      REQUIRE(bodies_in(must(run_now(open_state(blobs.store(), one.state)))) == states[one.mark.version]);
    }
  }

  body_map bodies_in(const bucket_view& view) {
    REQUIRE(view.recent->gaps.empty());
    body_map all;
    view_cursor cursor(view);
    for (must(run_now(cursor.seek(""))); cursor.within(""); must(run_now(cursor.next()))) {
      const auto stored = must(decode<object>(cursor.value())).body;
      auto whole = stored.manifest.empty() ? stored.layout.value_or(layout())
                                           : must(run_now(blobs.load<layout>(stored.manifest)));
      all[cursor.key()] =
          (stored.inlined.empty() ? must(run_now(blobs.read_all(whole.pieces))) : stored.inlined).view();
    }
    return all;
  }

  /// One step of a bucket's life.
  void live() {
    const uint64_t choice = random.below(20);
    if (choice == 0 || (!layers.empty() && choice > 16)) fold_all();
    if (choice == 1) roll_back(head.oldest.version + random.below(head.latest.version - head.oldest.version + 1));
    if (choice == 2 && snapshots.snapshots.size() < 3) take_snapshot();
    if (choice > 10) seal_tail();
    commit(1 + random.below(3));
  }

  head_ptr current() const { return std::make_shared<const bucket_head>(head); }
  history_reader history() { return {blobs.store(), current()}; }

  random_source random;
  std::vector<uint64_t> layers;  ///< The sizes of those that folds are to make.
  memory_blobs blobs;
  bucket_head head;
  snapshot_list snapshots;
  std::map<uint64_t, body_map> states;
  std::map<uint64_t, mark> marks{{0, {}}};

private:
  buffer new_object(const std::string& text) {
    const auto bytes = buffer::copy_of(text);
    object made;
    const uint64_t form = random.below(3);
    if (form == 0) made.body.inlined = bytes;
    if (form > 0) made.body.layout = layout{must(run_now(blobs.write_all(bytes)))};
    if (form == 2) made.body.manifest = must(run_now(blobs.write_all(encode(*std::exchange(made.body.layout, {})))));
    return encode(made, packing::packed);
  }

  void start_root(root next) {
    next.start = head.latest;
    next.previous = must(run_now(blobs.write(encode(head.root))));
    head.root = std::move(next);
  }
};

TEST_CASE("every retained version and snapshot outlasts the removal of all that the walk did not visit") {
  written_bucket bucket(GENERATE(range(1, 17)));
  bucket.commit(40);
  bucket.fold_all();
  if (GENERATE(false, true)) bucket.layers = {16, 6};
  for (int pass = 0; pass < 4; ++pass) {
    for (int step = 0; step < 12; ++step) bucket.live();
    const uint64_t latest = bucket.head.latest.version;
    bucket.head.oldest = bucket.marks[std::max(bucket.head.oldest.version, latest - bucket.random.below(8))];
    const size_t before = bucket.blobs.blobs.size();
    CHECK(bucket.reclaim() == 0);
    CHECK((pass > 0 || bucket.blobs.blobs.size() < before));
    bucket.check_all();
  }
}

TEST_CASE("a long journal is kept whole, and is found though a segment that lists the earlier ones is lost") {
  written_bucket bucket(1);
  for (int segment = 0; segment < 70; ++segment) {
    bucket.commit(1);
    bucket.seal_tail();
    if (segment == 5) bucket.take_snapshot();
  }
  REQUIRE(bucket.head.root.journal.size() < 40);
  bucket.head.oldest = bucket.marks[68];
  bucket.reclaim();
  bucket.check_all();

  const auto lost = bucket.head.root.journal.front();
  bucket.blobs.blobs.erase(lost.segment.blob.name);
  const auto gaps = must(run_now(bucket.history().view_of(70))).recent->gaps;
  REQUIRE(gaps.size() == 1);
  CHECK(gaps[0].lost == lost_changes{lost.first, lost.last, lost.first_time, lost.segment.blob.name.stamp});
}

TEST_CASE("a rollback to early in a long journal keeps the later segments that list the early ones") {
  written_bucket bucket(1);
  for (int segment = 0; segment < 70; ++segment) {
    bucket.commit(1);
    bucket.seal_tail();
  }
  bucket.roll_back(5);
  bucket.head.oldest = bucket.head.latest;
  bucket.reclaim();
  bucket.check_all();
}

TEST_CASE("what changes that were folded without may have written is spared") {
  written_bucket bucket(1);
  bucket.commit(3);
  bucket.head.folded_without = {{.stamp = 7}, {.stamp = 5}};
  CHECK(bucket.reclaim() == 7);
}

TEST_CASE("a piece needs every segment of which it has a byte, and no other") {
  const blob whole{{bucket_id{1}, 5, 6}, group_id{0}, 100, 1000};
  CHECK(segment_numbers({whole, 99, 102}) == std::pair(0U, 3U));
  CHECK(segment_numbers({whole, 100, 100}) == std::pair(1U, 2U));
}

TEST_CASE("whatever part of the index is lost, reclaiming keeps all that is needed if it comes back") {
  written_bucket whole(GENERATE(1, 2));
  whole.commit(30);
  whole.fold_all();
  for (int step = 0; step < 25; ++step) whole.live();
  whole.take_snapshot();
  whole.head.oldest = whole.marks[whole.head.latest.version - 6];
  const auto stored = whole.blobs.blobs;
  size_t noticed = 0;
  for (const auto& [name, bytes] : stored) {
    whole.blobs.blobs = stored;
    whole.blobs.blobs.erase(name);
    if (whole.reclaim() == 0 || ++noticed % 3 != 0) continue;
    whole.blobs.blobs[name] = bytes;
    whole.check_all();
  }
  CHECK(noticed > 10);
}

TEST_CASE("an upload may enter below the horizon only if every pass since it began has spared it") {
  bucket_head head;
  advance_horizon(head, 100, {10, 20});
  advance_horizon(head, 200, {20, 30, 150});
  CHECK(head.open_writes == std::vector<uint64_t>{20, 150});
  advance_horizon(head, 120, {});  // an earlier pass, which was overtaken
  CHECK(head.open_writes == std::vector<uint64_t>{150});
  CHECK(head.horizon == 200);
}

TEST_CASE("what a layer hides is given back, whether it was overwritten or removed") {
  written_bucket bucket(1);
  bucket.commit(50);
  bucket.fold_all();
  bucket.layers = {1000};
  bucket.commit(60);
  bucket.fold_all();
  bucket.head.oldest = bucket.head.latest;
  bucket.reclaim();
  bucket.check_all();
  for (const auto& [key, body] : bucket.states[1]) {
    for (const auto& [name, bytes] : bucket.blobs.blobs) REQUIRE(bytes.view() != body);
  }
}

TEST_CASE("the set of needed segments forgets none however many they are, and spares little else") {
  constexpr uint32_t count = 200'000;
  const uint64_t memory = GENERATE(uint64_t{0}, uint64_t{4} * count, uint64_t{1} << 30U);
  const blob large{{bucket_id{1}, 5, 6}, group_id{0}, 1, uint64_t{2} * count};
  keep_set needed(memory, 7);
  needed.keep({large, 0, count});
  uint32_t kept = 0;
  uint32_t spared = 0;
  for (uint32_t number = 0; number < 2 * count; ++number)
    (number < count ? kept : spared) += needed.keeps({large.name, number}) ? 1 : 0;
  CHECK(kept == count);
  if (memory > 0) CHECK(spared <= (memory > uint64_t{4} * count ? 0 : count / 200));
}

TEST_CASE(
    "a bucket has a checkup once a fortnight, and after a crash or a drive's absence, but not after every start") {
  constexpr wall_time day = 86'400 * wall_second;
  const bucket_space passed{.passed_at = 14 * day};
  CHECK_FALSE(is_due_a_checkup(passed, 27 * day, 0, true));
  CHECK(is_due_a_checkup(passed, 28 * day, 0, true));
  CHECK(is_due_a_checkup(passed, 16 * day, 15 * day, true));
  CHECK_FALSE(is_due_a_checkup(passed, 16 * day, 13 * day, true));
  const bucket_space partly{.passed_at = 14 * day, .missed_drives = true};
  CHECK(is_due_a_checkup(partly, 16 * day, 0, true));
  CHECK_FALSE(is_due_a_checkup(partly, 16 * day, 0, false));
}

}  // namespace
}  // namespace strew::test
