#include "storage/bucket/view.hpp"

#include <algorithm>
#include <ranges>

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
  const auto held = trees;
  co_return co_await find_in_stack(store, *held, std::move(key));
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

view_cursor::view_cursor(bucket_view view, bool keep_leaves) : view_(std::move(view)) {
  const auto roots = view_.trees->roots();
  for (const tree_root& root : std::views::reverse(roots)) below_.emplace_back(view_.store, root, keep_leaves);
}

void view_cursor::read_ahead(const walk_forecast& expects) {
  below_.back().read_ahead(expects);  // a layer's leaf spans many of the tree's
}

void view_cursor::pass_over_lost(const lost_range_visitor& note) {
  for (tree_cursor& one : below_) one.pass_over_lost(note);
}

task<> view_cursor::seek(std::string key) {
  above_ = view_.recent->keys().lower_bound(key);
  for (tree_cursor& one : below_) CO_OK(co_await one.seek(key));
  co_return co_await next();
}

// All sources always stand past the current entry. Keys that the overlay gains meanwhile are of later versions.
task<> view_cursor::next() {
  const auto end = view_.recent->keys().end();
  for (value_ = {}; value_.empty();) {
    const tree_cursor* first = nullptr;
    for (const tree_cursor& one : below_) {
      if (!one.at_end() && (first == nullptr || one.key() < first->key())) first = &one;
    }
    if (above_ != end && (first == nullptr || above_->first <= first->key())) {
      const auto& [key, values] = *above_++;
      const auto* edited = overlay::as_of(values, view_.version);
      if (edited == nullptr) continue;
      key_ = key;
      value_ = edited->value;
    } else if (first != nullptr) {
      key_ = first->key();
      value_ = first->value();
      if (value_.view() == removal_mark) value_ = {};
    } else {
      break;
    }
    for (tree_cursor& one : below_) {
      if (!one.at_end() && one.key() == key_) CO_OK(co_await one.next());
    }
  }
  co_return done{};
}

view_edits::view_edits(const bucket_view& view, const filter& wanted) : keys_(view.recent) {
  for (const auto& [key, versions] : keys_->keys()) {
    const auto* edited = overlay::as_of(versions, view.version);
    if (edited != nullptr && (!wanted || wanted(key, *edited))) {
      entries.push_back({key, values_.emplace_back(edited->value).view()});
    }
  }
}

view_differ::view_differ(bucket_view before, bucket_view after, const std::string& from, std::string within)
    : before_(std::move(before)),
      after_(std::move(after)),
      within_(std::move(within)),
      in_before_(before_.recent->keys().lower_bound(from)),
      in_after_(after_.recent->keys().lower_bound(from)) {
  auto earlier = before_.trees->roots();
  auto later = after_.trees->roots();
  earlier.resize(std::max(earlier.size(), later.size()));
  later.resize(earlier.size());
  for (size_t at = 0; at < earlier.size(); ++at)
    levels_.push_back({tree_differ(before_.store, earlier[at], later[at], from)});
}

task<std::optional<view_differ::difference>> view_differ::next() {
  while (true) {
    CO_TRY(auto key, co_await next_candidate());
    if (!key || !key->starts_with(within_)) co_return std::nullopt;
    const auto* in_before = before_.edit_of(*key);
    const auto* in_after = after_.edit_of(*key);
    if (in_before != nullptr && in_after != nullptr && in_before->version == in_after->version) continue;
    difference found{std::move(*key), {}, {}};
    CO_TRY(found.before, co_await before_.find(found.key));
    CO_TRY(found.after, co_await after_.find(found.key));
    if (found.before != found.after) co_return found;
  }
}

/// The next key that differs between the trees at any height, or that either overlay has.
task<std::optional<std::string>> view_differ::next_candidate() {
  std::optional<std::string> key;
  for (level& one : levels_) {
    if (std::exchange(one.taken, false)) {
      CO_TRY(one.next, co_await one.trees.next());
    }
    if (one.next && (!key || *one.next < *key)) key = one.next;
  }
  const bool more_before = in_before_ != before_.recent->keys().end();
  const bool more_after = in_after_ != after_.recent->keys().end();
  if (more_before && (!key || in_before_->first < *key)) key = in_before_->first;
  if (more_after && (!key || in_after_->first < *key)) key = in_after_->first;
  if (more_before && in_before_->first == key) ++in_before_;
  if (more_after && in_after_->first == key) ++in_after_;
  for (level& one : levels_) one.taken = key && key == one.next;
  co_return key;
}

}  // namespace strew
