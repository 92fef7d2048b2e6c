#include "storage/bucket/restore_plan.hpp"

#include <fmt/core.h>

#include <ranges>

#include "storage/bucket/changes.hpp"
#include "storage/bucket/comparing.hpp"
#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

constexpr size_t max_plan_bytes = size_t{8} << 20U;

/// A restored object is a new version, so serials do not tell whether there is anything left to do.
bool looks_the_same(const object& a, const object& b) {
  const bool same_bytes = a.serial == b.serial || (!a.etag.empty() && a.etag == b.etag && a.size == b.size);
  return same_bytes && a.owner == b.owner && hash_of(a.attributes) == hash_of(b.attributes);
}

/// For two values of a key in the tree.
bool show_the_same(const buffer& one, const buffer& other) {
  const auto a = visible_object(one);
  const auto b = visible_object(other);
  return a && b && (*a && *b ? looks_the_same(**a, **b) : !*a && !*b);
}

class restore_planner {
public:
  restore_planner(history_reader history, restore_scope scope, restore_terms terms)
      : history_(std::move(history)),
        scope_(std::move(scope)),
        terms_(std::move(terms)),
        within_(latest_key(scope_.prefix)),
        first_(std::max(within_, latest_key(scope_.after) + '\0')) {}

  task<plan_restore::reply> run() {
    auto planning = scope_.only_by.empty() ? plan_differences() : plan_reversals();
    CO_OK(co_await std::move(planning));
    co_return std::move(page_);
  }

private:
  /// What the journal says of a key that `only_by` has changed, read from its last change backwards.
  struct trail {
    bool in_run = false;  ///< The changes so far are all by that key.
    bool over = false;
    std::optional<std::string> other{};  ///< Who changed it last, if someone else did.
    std::optional<buffer> restored{};    ///< If that was a restore: what it left.
    bool restored_own = false;           ///< It is something that `only_by` had made.
    std::optional<buffer> before_run{};  ///< What someone else had made of it since the point.
  };
  using edit_visitor = std::function<void(const edit& one, std::string_view author)>;

  bool is_full() const { return page_.steps.size() >= terms_.most_keys || bytes_ >= max_plan_bytes; }

  task<> plan_differences() {
    view_differ differ(terms_.then, terms_.present, first_, within_);
    for (size_t looked_at = 0; !page_.more; page_.more = is_full() || ++looked_at >= terms_.most_keys) {
      CO_TRY(const auto next, co_await differ.next());
      if (!next) break;
      page_.next = user_key_of(next->key);
      CO_TRY(auto wanted, visible_object(next->before));
      if (wanted) CO_OK(add_step(page_.next, std::move(wanted), next->after));
    }
    co_return done{};
  }

  /// Shows `visit` the changes of latest versions since the point, newest first.
  task<> walk_edits(edit_visitor visit) {
    uint64_t rollback = 0;
    const std::function<bool(const batch&)> take = [&](const batch& changes) {
      if (changes.mark.version <= terms_.from_version) return false;
      if (changes.note.starts_with(rollback_note)) rollback = changes.mark.version;
      for (const edit& one : std::views::reverse(changes.edits)) {
        if (one.action != edit_action::repacked && one.key >= first_ && one.key.starts_with(within_))
          visit(one, author_of(changes, one));
      }
      return rollback == 0;
    };
    CO_OK(co_await history_.walk_back(UINT64_MAX, take));
    if (rollback == 0) co_return done{};
    co_return fail(errc::invalid, fmt::format("the bucket has been rolled back since then, so the journal does not "
                                              "tell whose changes still stand; restore from version:{} or later",
                                              rollback));
  }

  task<> plan_reversals() {
    std::map<std::string, trail> trails;
    const auto drop_last = [&] {
      trails.erase(std::prev(trails.end()));
      page_.more = true;
    };
    const edit_visitor find_keys = [&](const edit& one, std::string_view author) {
      if (author == scope_.only_by) trails.try_emplace(one.key);
      if (trails.size() > terms_.most_keys) drop_last();
    };
    CO_OK(co_await walk_edits(find_keys));
    if (trails.empty()) co_return done{};

    size_t held_bytes = 0;
    const edit_visitor follow = [&](const edit& one, std::string_view author) {
      const auto found = trails.find(one.key);
      if (found == trails.end() || found->second.over) return;
      trail& key = found->second;
      if (author == scope_.only_by) {
        key.in_run = true;
        key.restored_own = key.restored_own || (key.restored && show_the_same(*key.restored, one.value));
      } else if (key.in_run) {
        key.over = true;
        key.before_run = one.value;
        held_bytes += one.value.size();
      } else if (one.action != edit_action::restored) {
        key = {.over = true, .other = key.other.value_or(std::string(author))};
      } else if (!key.other) {
        key = {.other = std::string(author), .restored = one.value};
        held_bytes += one.value.size();
      }
      while (held_bytes > max_plan_bytes && trails.size() > 1) {
        held_bytes -= trails.rbegin()->second.before_run.value_or(buffer()).size();
        drop_last();
      }
    };
    CO_OK(co_await walk_edits(follow));

    for (const auto& [key, found] : trails) {
      if (is_full()) {
        page_.more = true;
        break;
      }
      page_.next = user_key_of(key);
      CO_OK(co_await reverse(key, found));
    }
    co_return done{};
  }

  task<> reverse(const std::string& key, const trail& found) {
    buffer before = found.before_run.value_or(buffer());
    if (!found.before_run && (!found.other || found.restored)) {
      CO_TRY(before, co_await terms_.then.find(key));
    }
    // A restore from too late a point brings back the key's own damage, which is nobody else's write.
    if (found.other && !found.restored_own) {
      if (!found.restored || !show_the_same(*found.restored, before))
        page_.steps.push_back({{user_key_of(key), restore_verdict::changed_by_other, 0, *found.other}});
      bytes_ += key.size();
      co_return done{};
    }
    CO_TRY(auto wanted, visible_object(before));
    CO_TRY(const auto now, co_await terms_.present.find(key));
    co_return add_step(user_key_of(key), std::move(wanted), now);
  }

  result<> add_step(const std::string& key, std::optional<object> wanted, const buffer& now) {
    TRY(const auto held, visible_object(now));
    if (wanted && held ? looks_the_same(*wanted, *held) : !wanted && !held) return done{};
    change step{.key = key, .condition = {.absent = !held}, .restoring = true};
    if (held) step.condition = {.serial = held->serial, .attributes_hash = hash_of(held->attributes)};
    restore_item item{key, held ? restore_verdict::reverted : restore_verdict::brought_back};
    if (wanted) {
      item.size = wanted->size;
      step.object = std::move(*wanted);
      step.shared_as_of = history_.head().round;
    } else if (held) {
      item = {key, restore_verdict::removed, held->size};
      step.kind = change_kind::remove;
      step.object.owner = held->owner;
    }
    bytes_ += (2 * key.size()) + encode(step.object, packing::plain).size();
    // A locked version stays under a new one. But a restore does not hide it without putting anything in its place.
    if (!wanted && held && is_locked(*held, terms_.locks_end)) {
      item.verdict = restore_verdict::locked;
      page_.steps.push_back({std::move(item)});
    } else {
      page_.steps.push_back({std::move(item), std::move(step)});
    }
    return done{};
  }

  history_reader history_;
  restore_scope scope_;
  restore_terms terms_;
  std::string within_;
  std::string first_;
  plan_restore::reply page_;
  size_t bytes_ = 0;
};

}  // namespace

task<plan_restore::reply> plan_restore_page(history_reader history, restore_scope scope, restore_terms terms) {
  INVARIANT(terms.present.version == history.head().latest.version);
  if (!scope.after.empty() && !scope.after.starts_with(scope.prefix)) {
    co_return fail(errc::invalid, "a restore goes on from a key within its prefix");
  }
  if (!scope.only_by.empty() && terms.from_version < history.head().oldest.version) {
    co_return fail(errc::expired,
                   "the history no longer says who changed what since that snapshot; name a later point, or restore "
                   "everybody's changes");
  }
  restore_planner planner(std::move(history), std::move(scope), std::move(terms));
  co_return co_await planner.run();
}

}  // namespace strew
