#include "storage/bucket/view.hpp"
#include "storage/random.hpp"
#include "tests/support/memory_blobs.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

/// A stack of trees beside the map that it must agree with.
struct layered_bucket {
  using entries = std::map<std::string, std::string>;

  /// Edits that could not be placed stay in `journal`, as a catalog carries them.
  void change(const entries& edits, const std::function<task<>(stack_rewriter&, std::span<const tree_entry>)>& how) {
    for (const auto& [key, value] : edits) journal[key] = model[key] = value;
    for (const auto& [key, value] : edits) {
      if (value.empty()) model.erase(key);
    }
    std::vector<tree_entry> sorted;
    for (const auto& [key, value] : journal) sorted.push_back({key, value});
    stack_rewriter rewriter(blobs.store(), trees, terms);
    must(run_now(how(rewriter, sorted)));
    trees = rewriter.trees();
    if (rewriter.outcome().stopped_at) return;
    journal.clear();
    for (const edit& one : rewriter.outcome().carried) journal[one.key] = one.value.view();
  }

  void fold(const entries& edits) {
    change(edits, [&](auto& rewriter, auto sorted) {
      return rewriter.fold(sorted, layer_sizes(model.size(), per_fold), per_fold);
    });
  }

  void trim(const entries& edits) {
    change(edits, [](auto& rewriter, auto sorted) { return rewriter.trim(sorted); });
  }

  bool drain() {
    stack_rewriter rewriter(blobs.store(), trees, terms);
    const bool moved = must(run_now(rewriter.drain(per_fold)));
    trees = rewriter.trees();
    return moved;
  }

  entries random_edits(uint64_t keys, uint64_t removed_one_in) {
    entries edits;
    while (edits.size() < per_fold) {
      edits[fmt::format("{:08}", random.below(keys))] =
          random.below(removed_one_in) == 0 ? "" : std::to_string(random.next());
    }
    return edits;
  }

  void check() {
    const auto recent = std::make_shared<overlay>();
    for (const auto& [key, value] : journal) recent->set(key, 1, buffer::copy_of(value));
    const bucket_view view{blobs.store(), std::make_shared<tree_stack>(trees), recent, 1};
    entries listed;
    view_cursor cursor(view);
    for (must(run_now(cursor.seek(""))); cursor.within(""); must(run_now(cursor.next())))
      listed[cursor.key()] = cursor.value().view();
    REQUIRE((listed == model));
    for (const auto& [key, value] : random_edits(600, 2)) {
      REQUIRE(must(run_now(view.find(key))).view() == (model.contains(key) ? model[key] : ""));
    }
  }

  random_source random{1};
  uint64_t per_fold = 8;
  rewrite_terms terms{.node_bytes = 300};
  memory_blobs blobs{};
  tree_stack trees{};
  entries model{};
  entries journal{};
};

TEST_CASE("layers agree with a map through folds, trims and drains, as the bucket grows and shrinks") {
  layered_bucket bucket{.random = random_source(GENERATE(range(1, 5)))};
  size_t most_layers = 0;
  for (int round = 0; round < 240; ++round) {
    const auto edits = bucket.random_edits(600, round < 120 ? 8 : 1 + (round % 2));
    const uint64_t choice = bucket.random.below(8);
    bucket.terms.most_bytes = bucket.random.below(3) == 0 && choice < 2 ? 600 : UINT64_MAX;
    choice == 0 ? bucket.trim(edits) : choice == 1 ? (void)bucket.drain() : bucket.fold(edits);
    most_layers = std::max(most_layers, bucket.trees.layers.size());
    if (round % 3 == 0) bucket.check();
  }
  CHECK(most_layers >= 2);
}

TEST_CASE("layers lose nothing to a node that is out of reach for a while") {
  layered_bucket bucket{.random = random_source(GENERATE(range(1, 5)))};
  for (int round = 0; round < 40; ++round) bucket.fold(bucket.random_edits(600, 8));
  for (int round = 0; round < 40; ++round) {
    auto& stored = bucket.blobs.blobs;
    std::map<blob_name, buffer> away;
    for (int count = 0; count < 12; ++count) {
      away.insert(stored.extract(std::prev(stored.end(), static_cast<ptrdiff_t>(1 + bucket.random.below(150)))));
    }
    const auto edits = bucket.random_edits(600, 3);
    round % 5 == 0 ? bucket.trim(edits) : round % 5 == 1 ? (void)bucket.drain() : bucket.fold(edits);
    stored.merge(away);
    bucket.check();
  }
}

TEST_CASE("a step of a trim writes little, and has taken every key before its stop out of every tree") {
  layered_bucket bucket{.random = random_source(GENERATE(range(1, 5)))};
  for (int round = 0; round < 120; ++round) bucket.fold(bucket.random_edits(600, 1000));
  REQUIRE(bucket.trees.layers.size() >= 2);
  std::vector<tree_entry> removals;
  for (const auto& [key, value] : bucket.model) removals.push_back({key, {}});
  bucket.terms.most_bytes = 1200;
  bucket.blobs.written_bytes = 0;
  stack_rewriter rewriter(bucket.blobs.store(), bucket.trees, bucket.terms);
  must(run_now(rewriter.trim(removals)));
  const std::string stop = rewriter.outcome().stopped_at.value();
  CHECK(stop > bucket.model.begin()->first);
  CHECK(rewriter.outcome().replaced_bytes < 10'000);
  for (auto one = bucket.model.begin(); one->first < stop; ++one) {
    for (const tree_root& root : rewriter.trees().roots()) {
      REQUIRE(must(run_now(find_in_tree(bucket.blobs.store(), root, one->first))).empty());
    }
  }
}

TEST_CASE("draining takes every removed key out of every tree") {
  layered_bucket bucket;
  for (int round = 0; round < 60; ++round) bucket.fold(bucket.random_edits(600, 1000));
  auto removals = bucket.model;
  for (auto& [key, value] : removals) value.clear();
  bucket.fold(removals);
  CHECK(is_worth_draining(bucket.trees, 0));
  for (int step = 0; step < 1000 && is_worth_draining(bucket.trees, 0); ++step) REQUIRE(bucket.drain());
  CHECK((bucket.trees == tree_stack()));
}

TEST_CASE("at ten times the keys, an edit costs less than twice the bytes") {
  const auto bytes_per_edit = [](uint64_t keys) {
    layered_bucket bucket{.per_fold = 32, .terms = {.node_bytes = 2000}};
    layered_bucket::entries first;
    while (first.size() < keys) first.merge(bucket.random_edits(100'000'000, UINT64_MAX));
    bucket.change(first, [](auto& rewriter, auto sorted) { return rewriter.fold(sorted, {}, 1); });
    const auto overwrite = [&](uint64_t folds) {
      for (; folds > 0; --folds) {
        layered_bucket::entries edits;
        for (const auto& [key, value] : bucket.random_edits(100'000'000, UINT64_MAX)) {
          const auto near = first.lower_bound(key);
          if (near != first.end()) edits[near->first] = value;
        }
        bucket.fold(edits);
      }
    };
    overwrite(keys / 32 / 3);  // until the layers are full
    bucket.blobs.written_bytes = 0;
    overwrite(100);
    return static_cast<double>(bucket.blobs.written_bytes) / (100 * 32);
  };
  const double small = bytes_per_edit(4'000);
  const double large = bytes_per_edit(40'000);
  CAPTURE(small, large);
  CHECK(large < 2 * small);
}

}  // namespace
}  // namespace strew::test
