#pragma once

#include "storage/bucket/tree.hpp"

namespace strew {

/// A part of a journal that is lost, and how to try it again.
struct journal_gap {
  lost_changes lost;
  span range;
};

/// The journal's edits that are not yet in the tree. It keeps every version of a key, so a reader of one version is not
/// disturbed by later ones.
class overlay {
public:
  struct versioned {
    uint64_t version;
    buffer value;  ///< Empty if the key was removed.
  };
  using key_map = std::map<std::string, std::vector<versioned>, std::less<>>;

  /// Replaces what that same version set before.
  void set(const std::string& key, uint64_t version, buffer value);
  void apply(const batch& changes);
  /// The edits after that version.
  std::shared_ptr<overlay> after(uint64_t version) const;

  /// The last of a key's values up to that version, or null.
  static const versioned* as_of(const std::vector<versioned>& values, uint64_t version);

  const key_map& keys() const { return keys_; }
  size_t edits() const { return edits_; }
  size_t bytes() const { return bytes_; }

  std::vector<journal_gap> gaps;  ///< What it lacks.

private:
  key_map keys_;
  size_t edits_ = 0;
  size_t bytes_ = 0;
};

/// One version of a bucket, as a sorted map of byte strings. Cheap to copy.
struct bucket_view {
  bucket_store store{};
  tree_root tree{};
  std::shared_ptr<const overlay> recent{};
  uint64_t version = 0;
  bool wary =
      false;  ///< `load` fails for a key that lost changes may have touched, and does not yield what it was before.

  /// What the overlay says of the key, or null if it leaves that to the tree.
  const overlay::versioned* edit_of(std::string_view key) const;
  /// The key's value; empty if there is none.
  task<buffer> find(std::string key) const;

  result<> check_not_stale(std::string_view key) const;

  template <class T>
  task<std::optional<T>> load(std::string key) const {
    if (wary) CO_OK(check_not_stale(key));
    CO_TRY(const auto bytes, co_await find(std::move(key)));
    if (bytes.empty()) co_return std::nullopt;
    CO_TRY(auto value, decode<T>(bytes));
    co_return std::move(value);
  }
};

/// Walks a view's entries in order.
class view_cursor {
public:
  explicit view_cursor(bucket_view view, bool keep_leaves = true)
      : view_(std::move(view)), below_(view_.store, view_.tree, keep_leaves) {}

  /// See `tree_cursor`. Distances leave out the overlay's entries.
  void read_ahead(walk_forecast expects) { below_.read_ahead(std::move(expects)); }
  void pass_over_lost(lost_range_visitor note) { below_.pass_over_lost(std::move(note)); }

  /// Moves to the first entry whose key is not below `key`.
  task<> seek(std::string key);
  task<> next();

  /// Whether there is an entry here, and its key starts with `prefix`.
  bool within(std::string_view prefix) const { return !value_.empty() && key_.starts_with(prefix); }
  const std::string& key() const { return key_; }
  const buffer& value() const { return value_; }

private:
  bucket_view view_;
  tree_cursor below_;
  overlay::key_map::const_iterator above_;
  std::string key_;
  buffer value_;
};

/// Writes the view as a tree. Given `wanted`, with only those of the overlay's edits.
task<rewritten_tree> fold(bucket_view view, rewrite_terms terms = {},
                          std::function<bool(const std::string& key, const overlay::versioned&)> wanted = nullptr);

/// Yields, in order from `from`, the keys whose values differ between two views.
class view_differ {
public:
  struct difference {
    std::string key;
    buffer before, after;
  };

  view_differ(bucket_view before, bucket_view after, const std::string& from);

  /// Nothing after the last.
  task<std::optional<difference>> next();

private:
  task<std::optional<std::string>> next_candidate();

  bucket_view before_, after_;
  tree_differ trees_;
  std::optional<std::string> in_trees_;
  bool trees_taken_ = true;
  overlay::key_map::const_iterator in_before_, in_after_;
};

}  // namespace strew
