#include <algorithm>

#include "storage/bucket/tree.hpp"

namespace strew {
namespace {

/// Neighbours that all change are packed anew together, which keeps nodes full.
constexpr size_t max_run_nodes = 8;
constexpr size_t leaf_runs_at_once = 4;
constexpr size_t node_writes_at_once = 8;
/// Within a bound this low, runs go one at a time, so as not to overshoot it.
constexpr uint64_t narrow_below_bytes = uint64_t{64} << 20U;

using edit_span = std::span<const tree_entry>;

/// The entries of one or more neighbouring nodes, not yet cut into nodes.
struct entry_list {
  unsigned level = 0;
  std::vector<tree_entry> entries;
  std::vector<std::shared_ptr<const void>> owners;  ///< Of the bytes that the entries view.
  bool changed = false;

  void append(entry_list other) {
    level = other.level;
    changed = changed || other.changed;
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

void merge_leaf(const node_page* leaf, edit_span edits, entry_list& merged, rewritten_tree& counts) {
  const size_t size = leaf != nullptr ? leaf->size() : 0;
  size_t at = 0;
  for (const auto& edit : edits) {
    while (at < size && leaf->key(at) < edit.key) merged.entries.push_back(leaf->entry(at++));
    const auto before = at < size && leaf->key(at) == edit.key ? leaf->entry(at++).value : std::string_view();
    merged.changed = merged.changed || before != edit.value;
    counts.more_entries += (edit.value.empty() ? 0 : 1) - (before.empty() ? 0 : 1);
    counts.more_removals += (edit.value == removal_mark ? 1 : 0) - (before == removal_mark ? 1 : 0);
    if (!edit.value.empty()) merged.entries.push_back(edit);
  }
  while (at < size) merged.entries.push_back(leaf->entry(at++));
}

/// A node that shrinks takes a neighbour in, or removals would leave the tree full of nearly empty nodes.
std::optional<size_t> neighbour_for(const std::vector<edit_span>& by_child, size_t at) {
  const bool shrinks = std::ranges::any_of(by_child[at], [](const auto& edit) { return edit.value.empty(); });
  if (!shrinks || by_child.size() == 1) return std::nullopt;
  return at == 0 ? 1 : at - 1;
}

/// Children from `first` up to `end`, which are rewritten together.
struct child_run {
  size_t first;
  size_t end;
  entry_list written{};
};

std::vector<child_run> runs_to_rewrite(const std::vector<edit_span>& by_child, bool all) {
  std::vector<bool> changed(by_child.size(), all);
  for (size_t at = 0; at < by_child.size(); ++at) {
    if (!by_child[at].empty()) changed[at] = true;
    if (const auto neighbour = neighbour_for(by_child, at)) changed[*neighbour] = true;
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
  tree_rewriter(bucket_store store, const rewrite_terms& terms) : store_(store), terms_(terms) {}

  task<rewritten_tree> rewrite(tree_root root, edit_span edits) {
    entry_list top;
    if (root) {
      CO_TRY(auto found, co_await edited(*root, 0, edits));
      outcome_.root = root;
      if (!found || !found->changed) co_return std::move(outcome_);
      outcome_.replaced_bytes += root->length;
      top = std::move(*found);
    } else {
      merge_leaf(nullptr, edits, top, outcome_);
    }
    while (top.entries.size() > 1 || (top.level == 0 && !top.entries.empty())) {
      CO_TRY(top, co_await write(std::move(top)));
    }
    outcome_.root.reset();
    if (top.entries.empty()) co_return std::move(outcome_);

    CO_TRY(auto only, decode<tree_child>(buffer::copy_of(top.entries.front().value)));
    for (unsigned level = top.level - 1; level > 0; --level) {
      const auto node = co_await store_.load_node(only.node);
      if (!node || (*node)->size() > 1) break;
      CO_TRY(only, (*node)->child(0));
    }
    outcome_.root = only.node;
    co_return std::move(outcome_);
  }

private:
  /// A node's entries after the edits. What lies below it has been written; it has not. Nothing if it was not read, and
  /// must stay as it is.
  task<std::optional<entry_list>> edited(piece where, unsigned level, edit_span edits) {
    if (spent_ >= terms_.most_bytes) {
      auto& lowest = outcome_.stopped_at;
      if (!edits.empty() && (!lowest || edits.front().key < *lowest)) lowest = edits.front().key;
      co_return std::nullopt;
    }
    auto loaded = co_await store_.load_node(where, false);
    if (loaded.is(errc::lost) && terms_.drop_lost) {
      ++outcome_.dropped_nodes;
      co_return co_await in_place_of_lost(level, edits);
    }
    if (loaded.is(errc::lost) || loaded.is(errc::unreadable)) {
      for (const auto& one : edits) outcome_.carried.push_back({std::string(one.key), buffer::copy_of(one.value)});
      co_return std::nullopt;
    }
    CO_TRY(const auto node, std::move(loaded));
    entry_list list{node->level(), {}, {node}};
    if (node->level() == 0) {
      merge_leaf(node.get(), edits, list, outcome_);
      if (list.changed) spent_ += where.length;
      co_return list;
    }

    std::vector<edit_span> by_child(node->size());
    for (size_t at = node->size(); at-- > 0;) {
      const auto start = at == 0 ? edits.begin() : std::ranges::lower_bound(edits, node->key(at), {}, &tree_entry::key);
      by_child[at] = {start, edits.end()};
      edits = {edits.begin(), start};
    }
    auto runs = runs_to_rewrite(by_child, terms_.drop_lost);
    const std::function<task<>(size_t)> step = [&](size_t run) { return rewrite_run(*node, by_child, runs[run]); };
    const size_t width = node->level() == 1 && terms_.most_bytes > narrow_below_bytes ? leaf_runs_at_once : 1;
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

  /// The entries of a node of that level which holds only the edits.
  task<std::optional<entry_list>> in_place_of_lost(unsigned level, edit_span edits) {
    entry_list list;
    merge_leaf(nullptr, edits, list, outcome_);
    while (list.level < level) {
      CO_TRY(list, co_await write(std::move(list)));
    }
    list.changed = true;
    co_return list;
  }

  task<> rewrite_run(const node_page& parent, const std::vector<edit_span>& by_child, child_run& run) {
    struct visited_child {
      std::optional<entry_list> entries;
      uint64_t bytes;
    };
    std::map<size_t, visited_child> children;
    std::set<size_t> taken;
    for (size_t at = run.first; at < run.end; ++at) {
      CO_TRY(const auto child, parent.child(at));
      CO_TRY(auto entries, co_await edited(child.node, parent.level() - 1, by_child[at]));
      if (entries && entries->level + 1 != parent.level())
        co_return fail(errc::corrupt, "a tree node is at the wrong level");
      if (entries && entries->changed) taken.insert({at, neighbour_for(by_child, at).value_or(at)});
      children.emplace(at, visited_child{std::move(entries), child.node.length});
    }

    run.written.level = parent.level();
    for (size_t at = run.first; at < run.end;) {
      const size_t first = at;
      entry_list together;
      for (; at < run.end && taken.contains(at) && children.at(at).entries; ++at) {
        outcome_.replaced_bytes += children.at(at).bytes;
        together.append(std::move(*children.at(at).entries));
      }
      if (at == first) {
        run.written.entries.push_back(parent.entry(at++));
        continue;
      }
      CO_TRY(auto written, co_await write(std::move(together)));
      written.changed = true;
      run.written.append(std::move(written));
    }
    co_return done{};
  }

  /// Writes the entries as nodes, and yields the entries that point to those.
  task<entry_list> write(entry_list list) {
    const auto nodes = split_evenly(list.entries, terms_.node_bytes);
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
  rewrite_terms terms_;
  rewritten_tree outcome_;
  uint64_t spent_ = 0;
};

}  // namespace

task<rewritten_tree> rewrite_tree(bucket_store store, tree_root root, std::span<const tree_entry> edits,
                                  rewrite_terms terms) {
  if (edits.empty() && !terms.drop_lost) co_return rewritten_tree{root};
  tree_rewriter rewriter(store, terms);
  co_return co_await rewriter.rewrite(root, edits);
}

}  // namespace strew
