#pragma once

#include "storage/bucket/layers.hpp"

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

inline std::shared_ptr<const tree_stack> trees_of(const bucket_state& state) {
  return std::make_shared<const tree_stack>(tree_stack::of(state));
}

/// One version of a bucket, as a sorted map of byte strings. Cheap to copy.
struct bucket_view {
  bucket_store store{};
  std::shared_ptr<const tree_stack> trees = std::make_shared<tree_stack>();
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
  explicit view_cursor(bucket_view view, bool keep_leaves = true);

  /// See `tree_cursor`. Distances count only the entries of one tree.
  void read_ahead(const walk_forecast& expects);
  /// Where a layer's node is lost, it shows what lies below.
  void pass_over_lost(const lost_range_visitor& note);

  /// Moves to the first entry whose key is not below `key`.
  task<> seek(std::string key);
  task<> next();

  /// Whether there is an entry here, and its key starts with `prefix`.
  bool within(std::string_view prefix) const { return !value_.empty() && key_.starts_with(prefix); }
  const std::string& key() const { return key_; }
  const buffer& value() const { return value_; }

private:
  bucket_view view_;
  std::vector<tree_cursor> below_;  ///< The highest first.
  overlay::key_map::const_iterator above_;
  std::string key_;
  buffer value_;
};

/// The edits that a view's overlay makes to its trees, in order.
struct view_edits {
  using filter = std::function<bool(const std::string& key, const overlay::versioned&)>;

  explicit view_edits(const bucket_view& view, const filter& wanted = nullptr);

  std::vector<tree_entry> entries;

private:
  std::shared_ptr<const overlay> keys_;
  std::vector<buffer> values_;  ///< Sealing may replace them in the overlay meanwhile.
};

/// Yields, in order from `from`, the keys whose values differ between two views. It looks no further than
/// those that start with `within`, which `from` must do.
class view_differ {
public:
  struct difference {
    std::string key;
    buffer before, after;
  };

  view_differ(bucket_view before, bucket_view after, const std::string& from, std::string within = {});

  /// Nothing after the last.
  task<std::optional<difference>> next();

private:
  /// The two views' trees, or their layers at one height.
  struct level {
    tree_differ trees;
    std::optional<std::string> next{};
    bool taken = true;
  };

  task<std::optional<std::string>> next_candidate();

  bucket_view before_, after_;
  std::string within_;
  std::vector<level> levels_;
  overlay::key_map::const_iterator in_before_, in_after_;
};

}  // namespace strew
