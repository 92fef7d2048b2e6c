#pragma once

// A copy-on-write B+tree of byte strings. A root, once written, never changes.

#include "storage/bucket/tree_node.hpp"

namespace strew {

/// Absent for an empty tree.
using tree_root = std::optional<piece>;

constexpr size_t default_node_bytes = size_t{64} << 10U;
/// With this, any node fits one segment.
constexpr size_t max_tree_value_bytes = size_t{1} << 20U;

/// The value that says, in a layer, that a key was removed. No encoded value is so short.
constexpr std::string_view removal_mark("\0", 1);

/// The key's value; empty if there is none.
task<buffer> find_in_tree(bucket_store store, tree_root root, std::string key);

struct rewrite_terms {
  size_t node_bytes = default_node_bytes;
  uint64_t most_bytes = UINT64_MAX;  ///< It stops once it has changed about this much of the leaves.
  bool drop_lost = false;            ///< It reads the whole tree, and leaves out the nodes that are lost.
};

struct rewritten_tree {
  tree_root root{};
  uint64_t replaced_bytes = 0;  ///< Of the old tree's nodes that the new one does not share.
  /// Edits that belong under nodes which cannot be read. Those nodes stay, since their drives may come back.
  std::vector<edit> carried{};
  std::optional<std::string> stopped_at{};  ///< The lowest edit that `most_bytes` kept it from looking at.
  uint64_t dropped_nodes = 0;
  // By how many its entries, and the removal marks among them, have grown.
  int64_t more_entries = 0;
  int64_t more_removals = 0;
};

/// Writes the tree that results from `edits`: sorted, each key once, an empty value to remove. They outlive the task.
/// A node that has its edits already is not written again.
task<rewritten_tree> rewrite_tree(bucket_store store, tree_root root, std::span<const tree_entry> edits,
                                  rewrite_terms terms = {});

/// The most leaves that a cursor reads at once, and holds.
constexpr size_t max_leaves_at_once = 8;

/// Whether a walk expects to get to the leaf that begins with `first_key`, which lies about `distance` entries ahead.
using walk_forecast = std::function<bool(std::string_view first_key, size_t distance)>;

/// Takes the keys with from <= key < to, whose node is lost. An empty `to` is the end of the tree.
using lost_range_visitor = std::function<void(std::string_view from, std::string_view to)>;

/// Walks a tree's entries in order.
class tree_cursor {
public:
  tree_cursor(bucket_store store, tree_root root, bool keep_leaves = true)
      : store_(store), root_(root), keep_leaves_(keep_leaves) {}

  /// From now on, a leaf that must be read is read together with those after it that the walk expects to get to.
  void read_ahead(walk_forecast expects) { expects_ = std::move(expects); }

  /// From now on, it goes on past nodes that are lost. Those that are only out of reach still fail it.
  void pass_over_lost(lost_range_visitor note) { note_lost_ = std::move(note); }

  /// Moves to the first entry whose key is not below `key`. Moving forward reuses the nodes in hand.
  task<> seek(std::string key);
  task<> next();

  bool at_end() const { return path_.empty(); }
  std::string_view key() const { return path_.back().node->key(path_.back().at); }
  buffer value() const { return path_.back().node->value(path_.back().at); }

private:
  struct step {
    node_ptr node;
    size_t at;
  };

  task<> descend(std::string key);
  std::string_view next_separator() const;
  task<node_ptr> load_child(step parent, std::string_view key);
  std::vector<piece> leaves_expected(const step& parent, const tree_child& first, std::string_view key) const;

  bucket_store store_;
  tree_root root_;
  bool keep_leaves_;
  std::vector<step> path_;
  walk_forecast expects_;
  lost_range_visitor note_lost_;
  std::map<blob_name, result<node_ptr>> ahead_;  ///< A failure counts only if the walk gets to that leaf.
};

/// Yields, in order from `from`, the keys whose values differ between two trees. It never reads a subtree they share.
class tree_differ {
public:
  tree_differ(bucket_store store, const tree_root& a, const tree_root& b, std::string from);

  /// Nothing after the last.
  task<std::optional<std::string>> next();

private:
  /// A subtree not yet opened, or an entry of a leaf.
  struct item {
    std::string key;
    int level;  ///< Of the subtree's node; -1 for an entry.
    piece node;
    buffer value;
  };

  task<> open(std::vector<item>& pending);

  bucket_store store_;
  std::string from_;
  std::vector<item> a_, b_;  ///< Each in falling order.
};

}  // namespace strew
