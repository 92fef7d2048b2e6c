#include <algorithm>

#include "storage/bucket/tree.hpp"

namespace strew {
namespace {

/// Neighbours that all change are packed anew together, which keeps nodes full.
constexpr size_t max_run_nodes = 8;
constexpr size_t leaf_runs_at_once = 4;
constexpr size_t node_writes_at_once = 8;

using edit_span = std::span<const tree_entry>;

/// The entries of one or more neighbouring nodes, not yet cut into nodes.
struct entry_list {
  unsigned level = 0;
  std::vector<tree_entry> entries;
  std::vector<std::shared_ptr<const void>> owners;  ///< Of the bytes that the entries view.

  void append(entry_list other) {
    level = other.level;
    entries.insert(entries.end(), other.entries.begin(), other.entries.end());
    std::ranges::move(other.owners, std::back_inserter(owners));
  }
};

size_t weight_of(const tree_entry& entry) {
  return entry.key.size() + entry.value.size() + (2 * sizeof(uint32_t));
}

/// Cuts entries into nodes of about equal size, with at least two entries each where there are two.
std::vector<edit_span> split_evenly(edit_span entries, size_t node_bytes) {
  size_t left = 0;
  for (const auto& entry : entries) left += weight_of(entry);
  std::vector<edit_span> nodes;
  while (!entries.empty()) {
    const size_t share = left / ((left + node_bytes - 1) / node_bytes);
    size_t count = 0;
    for (size_t taken = 0; count < entries.size() && (count < 2 || taken < share); ++count) {
      taken += weight_of(entries[count]);
      left -= weight_of(entries[count]);
    }
    nodes.push_back(entries.first(count));
    entries = entries.subspan(count);
  }
  return nodes;
}

void merge_leaf(const node_page* leaf, edit_span edits, std::vector<tree_entry>& merged) {
  const size_t size = leaf != nullptr ? leaf->size() : 0;
  size_t at = 0;
  for (const auto& edit : edits) {
    while (at < size && leaf->key(at) < edit.key) merged.push_back(leaf->entry(at++));
    if (at < size && leaf->key(at) == edit.key) ++at;
    if (!edit.value.empty()) merged.push_back(edit);
  }
  while (at < size) merged.push_back(leaf->entry(at++));
}

/// Children from `first` up to `end`, which are rewritten together.
struct child_run {
  size_t first;
  size_t end;
  entry_list written{};
};

std::vector<child_run> runs_to_rewrite(const std::vector<edit_span>& by_child) {
  std::vector<bool> changed(by_child.size());
  for (size_t at = 0; at < by_child.size(); ++at) {
    if (by_child[at].empty()) continue;
    changed[at] = true;
    // A node that shrinks takes a neighbour in, or removals would leave the tree full of nearly empty nodes.
    const bool shrinks = std::ranges::any_of(by_child[at], [](const auto& edit) { return edit.value.empty(); });
    if (shrinks && by_child.size() > 1) changed[at == 0 ? 1 : at - 1] = true;
  }
  std::vector<child_run> runs;
  for (size_t at = 0; at < changed.size(); ++at) {
    if (!changed[at]) continue;
    if (runs.empty() || runs.back().end != at || at - runs.back().first >= max_run_nodes) runs.push_back({at, at});
    ++runs.back().end;
  }
  return runs;
}

class tree_rewriter {
public:
  tree_rewriter(bucket_store store, size_t node_bytes) : store_(store), node_bytes_(node_bytes) {}

  task<rewritten_tree> rewrite(tree_root root, edit_span edits) {
    entry_list top;
    if (root) {
      CO_TRY(top, co_await edited(*root, edits));
    } else {
      merge_leaf(nullptr, edits, top.entries);
    }
    while (top.entries.size() > 1 || (top.level == 0 && !top.entries.empty())) {
      CO_TRY(top, co_await write(std::move(top)));
    }
    if (top.entries.empty()) co_return rewritten_tree{std::nullopt, replaced_bytes_};
    CO_TRY(auto only, decode<tree_child>(buffer::copy_of(top.entries.front().value)));
    for (unsigned level = top.level - 1; level > 0; --level) {
      CO_TRY(const auto node, co_await store_.load_node(only.node));
      if (node->size() > 1) break;
      CO_TRY(only, node->child(0));
    }
    co_return rewritten_tree{only.node, replaced_bytes_};
  }

private:
  /// A node's entries after the edits. What lies below it has been written; it has not.
  task<entry_list> edited(piece where, edit_span edits) {
    CO_TRY(const auto node, co_await store_.load_node(where, false));
    replaced_bytes_ += where.length;
    entry_list list{node->level(), {}, {node}};
    if (node->level() == 0) {
      merge_leaf(node.get(), edits, list.entries);
      co_return list;
    }
    std::vector<edit_span> by_child(node->size());
    for (size_t at = node->size(); at-- > 0;) {
      const auto start = at == 0 ? edits.begin() : std::ranges::lower_bound(edits, node->key(at), {}, &tree_entry::key);
      by_child[at] = {start, edits.end()};
      edits = {edits.begin(), start};
    }
    auto runs = runs_to_rewrite(by_child);
    const std::function<task<>(size_t)> step = [&](size_t run) { return rewrite_run(*node, by_child, runs[run]); };
    const size_t width = node->level() == 1 ? leaf_runs_at_once : 1;
    CO_OK(co_await for_each_index(runs.size(), width, step));
    size_t at = 0;
    for (auto& run : runs) {
      while (at < run.first) list.entries.push_back(node->entry(at++));
      list.append(std::move(run.written));
      at = run.end;
    }
    while (at < node->size()) list.entries.push_back(node->entry(at++));
    co_return list;
  }

  task<> rewrite_run(const node_page& parent, const std::vector<edit_span>& by_child, child_run& run) {
    entry_list together;
    for (size_t at = run.first; at < run.end; ++at) {
      CO_TRY(const auto child, parent.child(at));
      CO_TRY(auto entries, co_await edited(child.node, by_child[at]));
      if (entries.level + 1 != parent.level()) co_return fail(errc::corrupt, "a tree node is at the wrong level");
      together.append(std::move(entries));
    }
    CO_TRY(run.written, co_await write(std::move(together)));
    co_return done{};
  }

  /// Writes the entries as nodes, and yields the entries that point to those.
  task<entry_list> write(entry_list list) {
    const auto nodes = split_evenly(list.entries, node_bytes_);
    const auto made = std::make_shared<std::vector<std::pair<std::string, buffer>>>(nodes.size());
    const auto write_one = [&](size_t at) -> task<> {
      tree_child child;
      CO_TRY(child.node, co_await store_.blobs->write(node_page::encode(list.level, nodes[at])));
      if (list.level == 0) child.filter = make_key_filter(nodes[at]);
      (*made)[at] = {std::string(nodes[at].front().key), encode(child, packing::packed)};
      co_return done{};
    };
    CO_OK(co_await for_each_index(nodes.size(), node_writes_at_once, write_one));
    entry_list above{list.level + 1, {}, {made}};
    for (const auto& [key, value] : *made) above.entries.push_back({key, value.view()});
    co_return above;
  }

  bucket_store store_;
  size_t node_bytes_;
  uint64_t replaced_bytes_ = 0;
};

}  // namespace

task<rewritten_tree> rewrite_tree(bucket_store store, tree_root root, std::span<const tree_entry> edits,
                                  size_t node_bytes) {
  if (edits.empty()) co_return rewritten_tree{root, 0};
  tree_rewriter rewriter(store, node_bytes);
  co_return co_await rewriter.rewrite(root, edits);
}

}  // namespace strew
