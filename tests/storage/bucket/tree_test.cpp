#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "storage/bucket/view.hpp"
#include "storage/random.hpp"
#include "tests/support/memory_blobs.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

using string_map = std::map<std::string, std::string>;
constexpr size_t tiny_nodes = 300;

tree_root edit_tree(memory_blobs& blobs, const tree_root& root, const string_map& edits,
                    size_t node_bytes = tiny_nodes) {
  std::vector<tree_entry> sorted;
  for (const auto& [key, value] : edits) sorted.push_back({key, value});
  return must(run_now(rewrite_tree(blobs.store(), root, sorted, {node_bytes}))).root;
}

void edit_model(string_map& model, const string_map& edits) {
  for (const auto& [key, value] : edits) model[key] = value;
  std::erase_if(model, [](const auto& entry) { return entry.second.empty(); });
}

std::string random_tree_key(random_source& random) {
  std::string key;
  for (size_t length = 1 + random.below(4); key.size() < length;)
    key += std::string_view("\0ab\x7f\xff", 5)[random.below(5)];
  return key;
}

string_map random_edits(random_source& random) {
  string_map edits;
  const uint64_t removals = random.below(11);
  for (size_t count = random.below(2) == 0 ? random.below(5) : random.below(900); count > 0; --count) {
    edits[random_tree_key(random)] =
        random.below(10) < removals ? "" : std::string(1 + random.below(40), 'a' + random.below(26));
  }
  return edits;
}

string_map read_view(const bucket_view& view, const std::string& from = "") {
  string_map all;
  view_cursor cursor(view);
  for (must(run_now(cursor.seek(from))); cursor.within(""); must(run_now(cursor.next()))) {
    REQUIRE((all.empty() || all.rbegin()->first < cursor.key()));
    all[cursor.key()] = cursor.value().view();
  }
  return all;
}

bucket_view tree_as_view(memory_blobs& blobs, const tree_root& root) {
  return {blobs.store(), trees_of({.tree = root}), std::make_shared<overlay>(), 0};
}

std::set<std::string> differing_keys(const bucket_view& a, const bucket_view& b, const std::string& from) {
  std::set<std::string> keys;
  view_differ differ(a, b, from);
  while (const auto next = must(run_now(differ.next()))) REQUIRE(keys.insert(next->key).second);
  return keys;
}

string_map numbered_entries(size_t count) {
  string_map entries;
  for (size_t at = 0; at < count; ++at) entries[fmt::format("{:06}", at)] = "value";
  return entries;
}

TEST_CASE("a rewrite in bounded steps comes to the same tree, and no step writes much more than its bound") {
  memory_blobs blobs;
  auto model = numbered_entries(2000);
  auto root = edit_tree(blobs, std::nullopt, model);
  string_map edits;
  for (const auto& [key, value] : model) {
    if (key.back() < '5') edits[key] = key.back() == '0' ? "other" : "";
  }
  edit_model(model, edits);
  std::vector<tree_entry> sorted;
  for (const auto& [key, value] : edits) sorted.push_back({key, value});
  size_t steps = 0;
  for (bool more = true; more; ++steps) {
    const size_t before = blobs.blobs.size();
    const auto step = must(run_now(rewrite_tree(blobs.store(), root, sorted, {tiny_nodes, 10 * tiny_nodes})));
    REQUIRE(blobs.blobs.size() - before < 30);
    REQUIRE(steps < 100);
    root = step.root;
    more = step.stopped_at.has_value();
  }
  CHECK(steps > 5);
  CHECK(read_view(tree_as_view(blobs, root)) == model);
}

TEST_CASE("a rewrite goes round a node that it cannot read, and hands back the edits that belong under it") {
  memory_blobs blobs;
  auto model = numbered_entries(300);
  const auto root = edit_tree(blobs, std::nullopt, model);
  string_map edits;
  for (const auto& [key, value] : model) edits[key] = key.back() < '5' ? "" : "other";
  edit_model(model, edits);
  std::vector<tree_entry> sorted;
  for (const auto& [key, value] : edits) sorted.push_back({key, value});
  const auto stored = blobs.blobs;
  for (const auto& [name, bytes] : stored) {
    blobs.blobs.erase(name);
    const auto rewritten = must(run_now(rewrite_tree(blobs.store(), root, sorted, {tiny_nodes})));
    blobs.blobs[name] = bytes;
    string_map carried;
    for (const auto& one : rewritten.carried) carried[one.key] = one.value.view();
    REQUIRE_FALSE(carried.empty());
    REQUIRE(read_view(tree_as_view(blobs, edit_tree(blobs, rewritten.root, carried))) == model);
  }
}

TEST_CASE("the tree agrees with std::map through random edits, and every old root stays as it was") {
  random_source random(GENERATE(range(1, 13)));
  memory_blobs blobs;
  std::vector<std::pair<tree_root, string_map>> versions(1);
  for (int round = 0; round < 12; ++round) {
    auto [root, model] = versions.back();
    const auto edits = random_edits(random);
    root = edit_tree(blobs, root, edits);
    edit_model(model, edits);
    for (int probe = 0; probe < 20; ++probe) {
      const auto key = random_tree_key(random);
      REQUIRE(must(run_now(find_in_tree(blobs.store(), root, key))).view() == (model.contains(key) ? model[key] : ""));
    }
    const auto from = random_tree_key(random);
    REQUIRE(read_view(tree_as_view(blobs, root), from) == string_map(model.lower_bound(from), model.end()));
    versions.emplace_back(root, model);
  }
  for (const auto& [root, model] : versions) REQUIRE(read_view(tree_as_view(blobs, root)) == model);
}

TEST_CASE("a view shows its own version of the overlay, folds to the same entries, and differs where the models do") {
  random_source random(GENERATE(range(1, 13)));
  memory_blobs blobs;
  std::vector<std::pair<bucket_view, string_map>> versions{{tree_as_view(blobs, {}), {}}};
  auto recent = std::make_shared<overlay>();
  auto trees = trees_of({});
  const auto sizes = GENERATE(std::vector<uint64_t>(), std::vector<uint64_t>{200, 50});
  for (uint64_t version = 1; version <= 8; ++version) {
    auto model = versions.back().second;
    const auto edits = random_edits(random);
    for (const auto& [key, value] : edits) recent->set(key, version, buffer::copy_of(value));
    edit_model(model, edits);
    versions.emplace_back(bucket_view{blobs.store(), trees, recent, version}, model);
    if (random.below(2) == 0) {
      const view_edits folded(versions.back().first);
      stack_rewriter rewriter(blobs.store(), *trees, {tiny_nodes});
      must(run_now(rewriter.fold(folded.entries, sizes, 25)));
      trees = std::make_shared<tree_stack>(rewriter.trees());
      recent = std::make_shared<overlay>();
    }
  }
  for (const auto& [view, model] : versions) {
    REQUIRE(read_view(view) == model);
    const auto& [other_view, other] = versions[random.below(versions.size())];
    const auto from = random.below(2) == 0 ? "" : random_tree_key(random);
    string_map changed;
    std::ranges::set_symmetric_difference(model, other, std::inserter(changed, changed.end()));
    std::set<std::string> expected;
    for (auto entry = changed.lower_bound(from); entry != changed.end(); ++entry) expected.insert(entry->first);
    REQUIRE(differing_keys(view, other_view, from) == expected);
  }
}

TEST_CASE("one edit writes one path, and comparing the two trees skips what they share") {
  memory_blobs blobs;
  const auto before = edit_tree(blobs, {}, numbered_entries(5000), 1000);
  const size_t nodes = blobs.blobs.size();
  REQUIRE(nodes > 90);
  const auto after = edit_tree(blobs, before, {{"002500", "other"}}, 1000);
  CHECK(blobs.blobs.size() - nodes <= 6);
  blobs.reads = 0;
  CHECK(differing_keys(tree_as_view(blobs, before), tree_as_view(blobs, after), "") == std::set<std::string>{"002500"});
  CHECK(blobs.reads <= 20);
}

TEST_CASE("removing nearly everything leaves a small tree") {
  memory_blobs blobs;
  auto entries = numbered_entries(3000);
  auto root = edit_tree(blobs, {}, entries);
  for (auto& [key, value] : entries) value = key.ends_with("500") ? value : "";
  root = edit_tree(blobs, root, entries);
  blobs.reads = 0;
  CHECK(read_view(tree_as_view(blobs, root)).size() == 3);
  CHECK(blobs.reads <= 12);
}

TEST_CASE("a lookup of an absent key seldom reads a leaf") {
  memory_blobs blobs;
  const auto root = edit_tree(blobs, {}, numbered_entries(2000), 8000);
  blobs.reads = 0;
  for (int at = 0; at < 500; ++at)
    REQUIRE(must(run_now(find_in_tree(blobs.store(), root, fmt::format("{:06}x", at)))).empty());
  CHECK(blobs.reads < 525);
}

TEST_CASE("an unreadable or malformed node fails a read, and never passes for an absent key") {
  memory_blobs blobs;
  const auto root = edit_tree(blobs, {}, numbered_entries(100));
  const std::vector<tree_entry> unsorted{{"b", "1"}, {"a", "2"}};
  blobs.blobs.begin()->second = node_page::encode(0, unsorted);
  CHECK(run_now(find_in_tree(blobs.store(), root, "000000")).is(errc::corrupt));
  blobs.blobs.erase(blobs.blobs.begin());
  CHECK(run_now(find_in_tree(blobs.store(), root, "000000")).is(errc::unreadable));
  view_cursor cursor(tree_as_view(blobs, root));
  CHECK(run_now(cursor.seek("")).is(errc::unreadable));
}

}  // namespace
}  // namespace strew::test
