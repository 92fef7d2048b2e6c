#include "storage/bucket/history_pages.hpp"

#include <algorithm>

#include "storage/bucket/comparing.hpp"
#include "storage/bucket/keys.hpp"
#include "storage/bucket/points.hpp"

namespace strew {
namespace {

constexpr uint32_t max_history_page = 10'000;
constexpr size_t max_authors_shown = 8;
/// A key's changes are found by reading everybody's, so a page ends after this many edits, or rollbacks.
constexpr size_t most_edits_searched = 1'000'000;
constexpr size_t most_rollbacks_searched = 8;

void add_authors(list_history::entry& entry, const batch& changes) {
  for (const auto& name : changes.authors) {
    if (entry.by.size() < max_authors_shown && std::ranges::count(entry.by, name) == 0) entry.by.push_back(name);
  }
}

/// Yields whether the page has room for the batch. Deletes at the end of a second get an entry of their own, so that
/// the version before them is listed; `only_deletes` says whether the last entry is such a one.
bool add_version(list_history::reply& page, const batch& changes, size_t limit, bool& only_deletes) {
  if (changes.changes == 0 && changes.note.empty()) return true;
  const bool deletes = std::ranges::count(changes.edits, edit_action::deleted, &edit::action) == changes.changes;
  const auto* last = page.entries.empty() ? nullptr : &page.entries.back();
  const bool joins = last != nullptr && last->note.empty() && changes.note.empty() && (deletes || !only_deletes) &&
                     second_ending(last->mark.time) == second_ending(changes.mark.time);
  if (!joins && page.entries.size() >= limit) return false;
  if (!joins) page.entries.push_back({changes.mark, 0, changes.note});
  only_deletes = deletes && (only_deletes || !joins);
  page.entries.back().changes += changes.changes;
  add_authors(page.entries.back(), changes);
  return true;
}

/// The first release noted neither actions nor authors, so its edits of the latest version speak for themselves.
void add_changes_of(const std::string& key, const batch& changes, std::vector<list_history::entry>& entries) {
  const auto latest = latest_key(key);
  const auto older = older_prefix(key);
  for (auto one = changes.edits.rbegin(); one != changes.edits.rend(); ++one) {
    if (one->key != latest && !one->key.starts_with(older)) continue;
    const auto visible = visible_object(one->value);
    const bool there = visible && *visible;
    auto action = one->action;
    if (action == edit_action::none && one->author == 0 && one->key == latest && changes.changes > 0) {
      action = there ? edit_action::written : edit_action::deleted;
    }
    if (action == edit_action::none || action == edit_action::repacked) continue;
    auto& entry = entries.emplace_back(list_history::entry{.mark = changes.mark, .changes = 1, .action = action});
    if (there && action != edit_action::deleted) entry.size = (*visible)->size;
    if (!there && action == edit_action::restored) entry.note = "the restore removed it";
    if (const auto name = author_of(changes, *one); !name.empty()) entry.by.emplace_back(name);
  }
}

task<std::optional<object>> object_at(history_reader history, uint64_t version, std::string key) {
  CO_TRY(const auto view, co_await history.view_of(version));
  CO_TRY(const auto value, co_await view.find(latest_key(key)));
  co_return visible_object(value);
}

/// Keeps the entries of those rollbacks that changed the key, or may have.
task<> sift_rollbacks(history_reader history, std::string key, std::vector<list_history::entry>& entries) {
  for (auto& entry : entries) {
    if (entry.changes != 0) continue;
    const auto before = co_await object_at(history, entry.mark.version - 1, key);
    const auto after = co_await object_at(history, entry.mark.version, key);
    if (!before.is(errc::lost)) CO_OK(before);
    if (!after.is(errc::lost)) CO_OK(after);
    if (before && after && (*before && *after ? same_content(**before, **after) : !*before && !*after)) continue;
    entry.changes = 1;
    entry.action = edit_action::restored;
    if (after && *after) entry.size = (*after)->size;
  }
  std::erase_if(entries, [](const list_history::entry& entry) { return entry.changes == 0; });
  co_return done{};
}

}  // namespace

task<list_history::reply> history_page(history_reader history, list_history request, wall_time cutoff) {
  list_history::reply page;
  CO_TRY(page.oldest, co_await history.mark_at(cutoff));
  const size_t limit = std::clamp<uint32_t>(request.limit, 1, max_history_page);
  size_t edits = 0;
  size_t rollbacks = 0;
  bool only_deletes = false;
  const auto add_for_key = [&](const batch& changes) {
    if (page.entries.size() >= limit || edits >= most_edits_searched || rollbacks >= most_rollbacks_searched)
      return false;
    edits += changes.edits.size() + 1;
    add_changes_of(request.key, changes, page.entries);
    if (changes.note.starts_with(rollback_note)) {
      add_authors(page.entries.emplace_back(list_history::entry{changes.mark, 0, changes.note}), changes);
      ++rollbacks;
    }
    return true;
  };
  const std::function<bool(const batch&)> take = [&](const batch& changes) {
    if (changes.mark.version <= page.oldest.version) return false;
    page.more = !(request.key.empty() ? add_version(page, changes, limit, only_deletes) : add_for_key(changes));
    if (page.more) page.next = changes.mark.version + 1;
    return !page.more;
  };
  const uint64_t before = request.before == 0 ? UINT64_MAX : request.before;
  CO_OK(co_await history.walk_back(before, take, true));
  if (rollbacks > 0) CO_OK(co_await sift_rollbacks(history, request.key, page.entries));
  co_return page;
}

}  // namespace strew
