#include "storage/bucket/view.hpp"

#include <algorithm>

namespace strew {

void overlay::set(const std::string& key, uint64_t version, buffer value) {
  auto& values = keys_[key];
  auto place = std::ranges::lower_bound(values, version, {}, &versioned::version);
  if (place == values.end() || place->version != version) {
    place = values.insert(place, {version, {}});
    ++edits_;
    bytes_ += key.size();
  }
  bytes_ = bytes_ - place->value.size() + value.size();
  place->value = std::move(value);
}

void overlay::apply(const batch& changes) {
  for (const auto& one : changes.edits) set(one.key, changes.mark.version, one.value);
}

std::shared_ptr<overlay> overlay::after(uint64_t version) const {
  auto later = std::make_shared<overlay>();
  for (const auto& [key, values] : keys_) {
    for (const auto& one : values) {
      if (one.version > version) later->set(key, one.version, one.value);
    }
  }
  std::ranges::copy_if(gaps, std::back_inserter(later->gaps), [&](const auto& gap) { return gap.lost.last > version; });
  return later;
}

const overlay::versioned* overlay::as_of(const std::vector<versioned>& values, uint64_t version) {
  const auto later = std::ranges::upper_bound(values, version, {}, &versioned::version);
  return later == values.begin() ? nullptr : &*(later - 1);
}

const overlay::versioned* bucket_view::edit_of(std::string_view key) const {
  const auto found = recent->keys().find(key);
  return found == recent->keys().end() ? nullptr : overlay::as_of(found->second, version);
}

task<buffer> bucket_view::find(std::string key) const {
  if (const auto* edited = edit_of(key)) co_return edited->value;
  co_return co_await find_in_tree(store, tree, std::move(key));
}

result<> bucket_view::check_not_stale(std::string_view key) const {
  if (recent->gaps.empty()) return done{};
  const auto* edited = edit_of(key);
  const auto covered = [&](const journal_gap& gap) { return edited != nullptr && edited->version > gap.lost.last; };
  if (std::ranges::all_of(recent->gaps, covered)) return done{};
  return fail(errc::lost,
              "some of the bucket's changes are lost, and may have touched this key; bring their drives back, or go on "
              "without them by `strew repair forget`");
}

task<> view_cursor::seek(std::string key) {
  above_ = view_.recent->keys().lower_bound(key);
  CO_OK(co_await below_.seek(std::move(key)));
  co_return co_await next();
}

// Both sources always stand past the current entry. Keys that the overlay gains meanwhile are of later versions.
task<> view_cursor::next() {
  const auto end = view_.recent->keys().end();
  value_ = {};
  while (value_.empty() && (above_ != end || !below_.at_end())) {
    if (above_ != end && (below_.at_end() || above_->first <= below_.key())) {
      const auto& [key, values] = *above_++;
      const auto* edited = overlay::as_of(values, view_.version);
      if (edited == nullptr) continue;
      key_ = key;
      value_ = edited->value;
      if (below_.at_end() || below_.key() != key_) continue;
    } else {
      key_ = below_.key();
      value_ = below_.value();
    }
    CO_OK(co_await below_.next());
  }
  co_return done{};
}

task<rewritten_tree> fold(bucket_view view, rewrite_terms terms,
                          std::function<bool(const std::string& key, const overlay::versioned&)> wanted) {
  std::vector<tree_entry> edits;
  std::vector<buffer> values;  // sealing may replace them in the overlay meanwhile
  for (const auto& [key, versions] : view.recent->keys()) {
    const auto* edited = overlay::as_of(versions, view.version);
    if (edited != nullptr && (!wanted || wanted(key, *edited))) {
      edits.push_back({key, values.emplace_back(edited->value).view()});
    }
  }
  co_return co_await rewrite_tree(view.store, view.tree, edits, terms);
}

view_differ::view_differ(bucket_view before, bucket_view after, const std::string& from)
    : before_(std::move(before)),
      after_(std::move(after)),
      trees_(before_.store, before_.tree, after_.tree, from),
      in_before_(before_.recent->keys().lower_bound(from)),
      in_after_(after_.recent->keys().lower_bound(from)) {}

task<std::optional<view_differ::difference>> view_differ::next() {
  while (true) {
    CO_TRY(auto key, co_await next_candidate());
    if (!key) co_return std::nullopt;
    const auto* in_before = before_.edit_of(*key);
    const auto* in_after = after_.edit_of(*key);
    if (in_before != nullptr && in_after != nullptr && in_before->version == in_after->version) continue;
    difference found{std::move(*key), {}, {}};
    CO_TRY(found.before, co_await before_.find(found.key));
    CO_TRY(found.after, co_await after_.find(found.key));
    if (found.before != found.after) co_return found;
  }
}

/// The next key that differs between the trees, or that either overlay has.
task<std::optional<std::string>> view_differ::next_candidate() {
  if (std::exchange(trees_taken_, false)) {
    CO_TRY(in_trees_, co_await trees_.next());
  }
  const bool more_before = in_before_ != before_.recent->keys().end();
  const bool more_after = in_after_ != after_.recent->keys().end();
  auto key = in_trees_;
  if (more_before && (!key || in_before_->first < *key)) key = in_before_->first;
  if (more_after && (!key || in_after_->first < *key)) key = in_after_->first;
  if (more_before && in_before_->first == key) ++in_before_;
  if (more_after && in_after_->first == key) ++in_after_;
  trees_taken_ = key && key == in_trees_;
  co_return key;
}

}  // namespace strew
