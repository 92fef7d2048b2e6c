#pragma once

// Keeps the cost of an edit nearly the same however large a bucket grows.
//
// With random keys each edit of a fold falls in another leaf, so a tree of many times as many keys would be written
// whole for a few edits. Such a tree gets *layers*: smaller trees that lie over it, each a few times the size of the
// one above. Edits go into the top one. A layer that has outgrown its size moves a *range* of its keys down, which is
// dense enough to fill the leaves that it rewrites, and goes on from there the next time. So ten times the keys cost
// one more layer, and each fold does a bounded amount of all that, with nothing left half done.
//
// A key's value is that of the highest layer that has it. Moving keeps this so: an entry leaves its layer only once the
// next one down has it.

#include "storage/bucket/tree.hpp"

namespace strew {

/// A tree and the layers over it, lowest first.
struct tree_stack {
  tree_root tree{};
  std::vector<tree_layer> layers{};

  static tree_stack of(const bucket_state& state) { return {state.tree, state.layers}; }
  /// The tree, and then each layer's.
  std::vector<tree_root> roots() const;
  bool operator==(const tree_stack&) const = default;
};

/// The key's value; empty if there is none.
task<buffer> find_in_stack(bucket_store store, const tree_stack& trees, std::string key);

/// How many entries each layer should hold at most, lowest first. None for a tree that is cheap to rewrite.
std::vector<uint64_t> layer_sizes(uint64_t objects, uint64_t edits_per_fold);

/// Whether so many of the tree's entries are hidden by removals that it pays to move those down.
bool is_worth_draining(const tree_stack& trees, uint64_t objects);

/// Writes a new stack from an old one. Edits are as for `rewrite_tree`.
class stack_rewriter {
public:
  stack_rewriter(bucket_store store, tree_stack trees, const rewrite_terms& terms)
      : store_(store), trees_(std::move(trees)), terms_(terms) {}

  /// Moves entries down until the layers have room for the edits, as far as about twice as many allow, and adds them.
  task<> fold(std::span<const tree_entry> edits, std::vector<uint64_t> sizes, uint64_t edits_per_fold);

  /// Adds the edits, but takes removed keys out of every tree at once, so that it gives room back.
  task<> trim(std::span<const tree_entry> edits);

  /// Moves up to that many entries down from the lowest layer with removals. Yields whether it moved any.
  task<bool> drain(uint64_t entries);

  const tree_stack& trees() const { return trees_; }
  /// Of all its trees together. `root` is not set.
  rewritten_tree& outcome() { return outcome_; }

private:
  /// Level 0 is the tree, and level n is layer n - 1. A layer that ends up empty stays, with no entries.
  task<rewritten_tree> rewrite(size_t level, std::span<const tree_entry> edits, uint64_t most_bytes);
  task<> add_on_top(std::span<const tree_entry> edits, bool mark_removals, uint64_t most_bytes);
  task<bool> move_down(size_t level, uint64_t entries);
  tree_root root_at(size_t level) const;
  void leave_to_journal(rewritten_tree& part);
  void drop_empty_layers();

  bucket_store store_;
  tree_stack trees_;
  rewrite_terms terms_;
  rewritten_tree outcome_;
};

}  // namespace strew
