#include "storage/bucket/tree.hpp"

#include <climits>
#include <ranges>

namespace strew {

task<buffer> find_in_tree(bucket_store store, tree_root root, std::string key) {
  if (!root) co_return buffer();
  for (piece where = *root;;) {
    CO_TRY(const auto node, co_await store.load_node(where));
    if (node->level() == 0) {
      const size_t at = node->lower_bound(key);
      co_return at < node->size() && node->key(at) == key ? node->value(at) : buffer();
    }
    CO_TRY(const auto child, node->child(node->child_for(key)));
    if (!filter_admits(child.filter, key)) co_return buffer();
    where = child.node;
  }
}

task<> tree_cursor::seek(std::string key) {
  const auto covers = [&](const node_page& node) { return node.key(0) <= key && key <= node.key(node.size() - 1); };
  while (!path_.empty() && !covers(*path_.back().node)) path_.pop_back();
  if (path_.empty()) {
    if (!root_) co_return done{};
    auto node = co_await store_.load_node(*root_, keep_leaves_);
    if (node.is(errc::lost) && note_lost_) {
      note_lost_("", "");
      co_return done{};
    }
    CO_OK(node);
    path_.push_back({std::move(*node), 0});
  }
  auto& [node, at] = path_.back();
  at = node->level() == 0 ? node->lower_bound(key) : node->child_for(key);
  co_return co_await descend(std::move(key));
}

task<> tree_cursor::next() {
  ++path_.back().at;
  co_return co_await descend(std::string());
}

/// Goes from the last step to a leaf's entry, passing over nodes that are used up.
task<> tree_cursor::descend(std::string key) {
  while (!path_.empty()) {
    const auto here = path_.back();
    if (here.at >= here.node->size()) {
      path_.pop_back();
      if (!path_.empty()) ++path_.back().at;
      continue;
    }
    if (here.node->level() == 0) break;
    auto loaded = co_await load_child(here, key);
    if (loaded.is(errc::lost) && note_lost_) {
      note_lost_(here.node->key(here.at), next_separator());
      ++path_.back().at;
      continue;
    }
    CO_TRY(auto node, std::move(loaded));
    const size_t at = node->level() == 0 ? node->lower_bound(key) : node->child_for(key);
    path_.push_back({std::move(node), at});
  }
  co_return done{};
}

/// The first key after the subtree that the last step points to.
std::string_view tree_cursor::next_separator() const {
  for (const auto& [node, at] : std::views::reverse(path_)) {
    if (at + 1 < node->size()) return node->key(at + 1);
  }
  return {};
}

task<node_ptr> tree_cursor::load_child(step parent, std::string_view key) {
  CO_TRY(const auto child, parent.node->child(parent.at));
  if (!expects_ || parent.node->level() > 1) co_return co_await store_.load_node(child.node, keep_leaves_);
  const auto& name = child.node.blob.name;
  if (!ahead_.contains(name)) {
    if (auto cached = store_.cache->find(name)) co_return cached;
    ahead_.clear();
    const auto leaves = leaves_expected(parent, child, key);
    const auto load_one = [&](size_t at) -> task<> {
      auto leaf = co_await store_.load_node(leaves[at], keep_leaves_);
      ahead_.emplace(leaves[at].blob.name, std::move(leaf));
      co_return done{};
    };
    CO_OK(co_await for_each_index(leaves.size(), leaves.size(), load_one));
  }
  co_return ahead_.at(name);
}

/// The leaf in which the walk goes on from `key`, and those of its next siblings that it expects to get to.
std::vector<piece> tree_cursor::leaves_expected(const step& parent, const tree_child& first,
                                                std::string_view key) const {
  std::vector<piece> leaves(1, first.node);
  // Where a key lies in its leaf is not known until that is read.
  size_t distance = keys_in_filter(first.filter) / (key > parent.node->key(parent.at) ? 2 : 1);
  for (size_t at = parent.at + 1; at < parent.node->size() && leaves.size() < max_leaves_at_once; ++at) {
    if (!expects_(parent.node->key(at), distance)) break;
    const auto next = parent.node->child(at);
    if (!next) break;
    leaves.push_back(next->node);
    distance += keys_in_filter(next->filter);
  }
  return leaves;
}

tree_differ::tree_differ(bucket_store store, const tree_root& a, const tree_root& b, std::string from)
    : store_(store), from_(std::move(from)) {
  if (a) a_.push_back({"", INT_MAX, *a, {}});
  if (b) b_.push_back({"", INT_MAX, *b, {}});
}

task<std::optional<std::string>> tree_differ::next() {
  while (!a_.empty() || !b_.empty()) {
    const bool level_keys = !a_.empty() && !b_.empty() && a_.back().key == b_.back().key;
    if (level_keys && a_.back().level == b_.back().level) {
      const bool same = a_.back().node == b_.back().node && a_.back().value == b_.back().value;
      if (same || a_.back().level < 0) {
        auto key = std::move(a_.back().key);
        a_.pop_back();
        b_.pop_back();
        if (same) continue;
        co_return key;
      }
    }
    const bool a_first =
        level_keys ? a_.back().level >= b_.back().level : b_.empty() || (!a_.empty() && a_.back().key < b_.back().key);
    auto& side = a_first ? a_ : b_;
    if (side.back().level < 0) {
      auto key = std::move(side.back().key);
      side.pop_back();
      co_return key;
    }
    CO_OK(co_await open(side));
  }
  co_return std::nullopt;
}

task<> tree_differ::open(std::vector<item>& pending) {
  CO_TRY(const auto node, co_await store_.load_node(pending.back().node));
  pending.pop_back();
  const int level = static_cast<int>(node->level()) - 1;
  const size_t first = level < 0 ? node->lower_bound(from_) : node->child_for(from_);
  for (size_t at = node->size(); at-- > first;) {
    pending.push_back({std::string(node->key(at)), level, {}, {}});
    if (level < 0) {
      pending.back().value = node->value(at);
    } else {
      CO_TRY(const auto child, node->child(at));
      pending.back().node = child.node;
    }
  }
  co_return done{};
}

}  // namespace strew
