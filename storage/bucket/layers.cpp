#include "storage/bucket/layers.hpp"

#include <algorithm>
#include <cmath>
#include <ranges>
#include <set>

namespace strew {
namespace {

/// A tree of up to this many folds' edits is rewritten whole.
constexpr uint64_t folds_in_plain_tree = 4;
constexpr uint64_t folds_in_top_layer = 2;
/// Passing through a layer costs about half this many entries for each, and every layer costs readers a look.
constexpr double largest_layer_ratio = 8;
constexpr uint64_t objects_per_hidden_entry = 4;
/// Bounds the entries that are in memory on their way down.
constexpr size_t max_moving_bytes = size_t{48} << 20U;

uint64_t moved_by(uint64_t count, int64_t change) {
  return static_cast<uint64_t>(std::max<int64_t>(static_cast<int64_t>(count) + change, 0));
}

bool is_empty(const tree_layer& layer) {
  return layer.root == piece();
}

}  // namespace

std::vector<tree_root> tree_stack::roots() const {
  std::vector<tree_root> all{tree};
  for (const tree_layer& layer : layers) all.emplace_back(layer.root);
  return all;
}

task<buffer> find_in_stack(bucket_store store, const tree_stack& trees, std::string key) {
  for (const tree_layer& layer : std::views::reverse(trees.layers)) {
    CO_TRY(auto value, co_await find_in_tree(store, layer.root, key));
    if (!value.empty()) co_return value.view() == removal_mark ? buffer() : value;
  }
  co_return co_await find_in_tree(store, trees.tree, std::move(key));
}

std::vector<uint64_t> layer_sizes(uint64_t objects, uint64_t edits_per_fold) {
  if (objects <= folds_in_plain_tree * edits_per_fold) return {};
  const auto top = static_cast<double>(folds_in_top_layer * edits_per_fold);
  const double span = static_cast<double>(objects) / top;
  const double count = std::ceil(std::log(span) / std::log(largest_layer_ratio));
  std::vector<uint64_t> sizes(static_cast<size_t>(count));
  for (size_t at = 0; at < sizes.size(); ++at) {
    sizes[at] = static_cast<uint64_t>(top * std::pow(span, static_cast<double>(sizes.size() - 1 - at) / count));
  }
  return sizes;
}

bool is_worth_draining(const tree_stack& trees, uint64_t objects) {
  uint64_t removals = 0;
  for (const tree_layer& layer : trees.layers) removals += layer.removals;
  return removals * objects_per_hidden_entry > objects;
}

tree_root stack_rewriter::root_at(size_t level) const {
  if (level == 0) return trees_.tree;
  return is_empty(trees_.layers[level - 1]) ? tree_root() : trees_.layers[level - 1].root;
}

void stack_rewriter::drop_empty_layers() {
  std::erase_if(trees_.layers, is_empty);
}

task<rewritten_tree> stack_rewriter::rewrite(size_t level, std::span<const tree_entry> edits, uint64_t most_bytes) {
  auto terms = terms_;
  terms.most_bytes = most_bytes;
  CO_TRY(auto part, co_await rewrite_tree(store_, root_at(level), edits, terms));
  outcome_.replaced_bytes += part.replaced_bytes;
  outcome_.dropped_nodes += part.dropped_nodes;
  if (level == 0) {
    trees_.tree = part.root;
  } else {
    tree_layer& layer = trees_.layers[level - 1];
    layer.root = part.root.value_or(piece());
    layer.entries = moved_by(layer.entries, part.more_entries);
    layer.removals = moved_by(layer.removals, part.more_removals);
  }
  co_return part;
}

/// For the journal's own edits, which lie over all layers wherever they did not get to.
void stack_rewriter::leave_to_journal(rewritten_tree& part) {
  for (edit& one : part.carried) {
    if (one.value.view() == removal_mark) one.value = {};
    outcome_.carried.push_back(std::move(one));
  }
  if (part.stopped_at && (!outcome_.stopped_at || *part.stopped_at < *outcome_.stopped_at))
    outcome_.stopped_at = part.stopped_at;
}

task<> stack_rewriter::add_on_top(std::span<const tree_entry> edits, bool mark_removals, uint64_t most_bytes) {
  std::vector<tree_entry> marked;
  if (mark_removals && !trees_.layers.empty()) {
    for (const tree_entry& one : edits) marked.push_back({one.key, one.value.empty() ? removal_mark : one.value});
    edits = marked;
  }
  CO_TRY(auto part, co_await rewrite(trees_.layers.size(), edits, most_bytes));
  leave_to_journal(part);
  co_return done{};
}

task<bool> stack_rewriter::move_down(size_t level, uint64_t entries) {
  std::vector<edit> moving;
  tree_cursor cursor(store_, root_at(level), false);
  cursor.read_ahead([](std::string_view /*first_key*/, size_t /*distance*/) { return true; });
  cursor.pass_over_lost([](std::string_view /*from*/, std::string_view /*to*/) {});
  auto reached = co_await cursor.seek(trees_.layers[level - 1].next);
  if (reached && cursor.at_end()) reached = co_await cursor.seek(std::string());
  for (size_t bytes = 0; reached && !cursor.at_end() && moving.size() < entries &&
                         bytes < std::min<uint64_t>(max_moving_bytes, terms_.most_bytes);) {
    const edit& one = moving.emplace_back(edit{std::string(cursor.key()), cursor.value()});
    bytes += one.key.size() + one.value.size();
    reached = co_await cursor.next();
  }
  // What is out of reach stays until its drives are back, or are given up.
  if (!reached.is(errc::unreadable)) CO_OK(reached);
  if (moving.empty()) co_return false;

  std::vector<tree_entry> edits;
  for (const edit& one : moving) {
    const bool ends_here = level == 1 && one.value.view() == removal_mark;
    edits.push_back({one.key, ends_here ? std::string_view() : one.value.view()});
  }
  CO_TRY(const auto below, co_await rewrite(level - 1, edits, terms_.most_bytes));
  trees_.layers[level - 1].next = below.stopped_at.value_or(moving.back().key + '\0');

  std::set<std::string_view> refused;
  for (const edit& one : below.carried) refused.insert(one.key);
  std::erase_if(edits, [&](const tree_entry& one) {
    return refused.contains(one.key) || (below.stopped_at && one.key >= *below.stopped_at);
  });
  for (tree_entry& one : edits) one.value = {};
  // One that cannot be taken out only repeats what lies below it.
  CO_TRY(const auto above, co_await rewrite(level, edits, UINT64_MAX));
  co_return above.more_entries < 0;
}

task<> stack_rewriter::fold(std::span<const tree_entry> edits, std::vector<uint64_t> sizes, uint64_t edits_per_fold) {
  for (size_t level = 0; terms_.drop_lost && level < trees_.layers.size(); ++level) {
    CO_OK(co_await rewrite(level, std::span<const tree_entry>(), UINT64_MAX));
  }
  // From the bottom up, so that each has made room before the next fills it. One too many is emptied.
  for (size_t level = 1; !terms_.drop_lost && level <= trees_.layers.size(); ++level) {
    const uint64_t size = level <= sizes.size() ? sizes[level - 1] : 0;
    const uint64_t held = trees_.layers[level - 1].entries + edits.size();
    uint64_t left = std::min(held - std::min(held, size), 2 * std::max<uint64_t>(edits.size(), edits_per_fold));
    // Twice, in case the first comes to the end of the keys.
    for (int turn = 0; turn < 2 && left > 0; ++turn) {
      const uint64_t before = trees_.layers[level - 1].entries;
      CO_OK(co_await move_down(level, left));
      left -= std::min(left, before - trees_.layers[level - 1].entries);
    }
  }
  drop_empty_layers();
  if (!terms_.drop_lost && trees_.layers.size() < sizes.size()) trees_.layers.emplace_back();
  CO_OK(co_await add_on_top(edits, true, UINT64_MAX));
  drop_empty_layers();
  co_return done{};
}

task<> stack_rewriter::trim(std::span<const tree_entry> edits) {
  const uint64_t each_bytes = std::max<uint64_t>(terms_.most_bytes / (trees_.layers.size() + 1), 1);
  std::vector<tree_entry> removals;
  std::ranges::copy_if(edits, std::back_inserter(removals), [](const tree_entry& one) { return one.value.empty(); });
  for (size_t level = 0; level < trees_.layers.size(); ++level) {
    CO_TRY(auto part, co_await rewrite(level, removals, each_bytes));
    leave_to_journal(part);
  }
  CO_OK(co_await add_on_top(edits, false, each_bytes));
  drop_empty_layers();
  co_return done{};
}

task<bool> stack_rewriter::drain(uint64_t entries) {
  const auto lowest = std::ranges::find_if(trees_.layers, [](const tree_layer& layer) { return layer.removals > 0; });
  if (lowest == trees_.layers.end()) co_return false;
  CO_TRY(const bool moved, co_await move_down(static_cast<size_t>(lowest - trees_.layers.begin()) + 1, entries));
  drop_empty_layers();
  co_return moved;
}

}  // namespace strew
