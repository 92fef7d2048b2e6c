#include "storage/bucket/comparing.hpp"

#include <fmt/core.h>

#include "storage/bucket/changes.hpp"
#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

constexpr uint32_t max_differences = 10'000;

bool as_strong(const object_lock& now_held, const object_lock& then, wall_time now) {
  const bool retained = now_held.mode != retention::none && now_held.until > now;
  return (!now_held.legal_hold || then.legal_hold) &&
         (!retained || (then.until >= now_held.until && then.mode >= now_held.mode));
}

}  // namespace

bool same_content(const object& a, const object& b) {
  return a.serial == b.serial && a.attributes == b.attributes && a.lock == b.lock;
}

result<std::optional<object>> visible_object(const buffer& value) {
  if (value.empty()) return std::nullopt;
  TRY(auto found, decode<object>(value));
  if (found.delete_marker) return std::nullopt;
  return found;
}

task<diff_bucket::reply> diff_page(bucket_view from, bucket_view to, std::string after, uint32_t limit) {
  diff_bucket::reply page;
  view_differ differ(std::move(from), std::move(to), latest_key(after) + '\0');
  while (true) {
    CO_TRY(const auto next, co_await differ.next());
    if (!next || !next->key.starts_with(latest_key(""))) co_return page;
    CO_TRY(const auto before, visible_object(next->before));
    CO_TRY(const auto now, visible_object(next->after));
    if (before && now ? same_content(*before, *now) : !before && !now) continue;
    page.more = page.differences.size() >= std::min(limit, max_differences);
    if (page.more) co_return page;
    const auto one_sided = now ? difference_kind::added : difference_kind::removed;
    page.differences.push_back({user_key_of(next->key), before && now ? difference_kind::modified : one_sided,
                                before ? before->size : 0, now ? now->size : 0});
  }
}

task<> check_locks_survive(bucket_view present, bucket_view target, wall_time now) {
  view_differ differ(std::move(present), target, "");
  while (true) {
    CO_TRY(const auto next, co_await differ.next());
    if (!next) co_return done{};
    if (!holds_object(next->key) || next->key.starts_with(uploads_from(""))) continue;
    CO_TRY(const auto held, visible_object(next->before));
    if (!held || !held->lock || !is_locked(*held, now)) continue;
    const auto key = user_key_of(next->key);
    CO_TRY(const auto then, co_await find_version(target, key, version_id_of(*held)));
    const bool kept = then.wanted && then.wanted->serial == held->serial && then.wanted->lock;
    if (!kept || !as_strong(*held->lock, *then.wanted->lock, now)) {
      co_return fail(errc::retained, fmt::format("object lock protects version {} of \"{}\", which the rollback would "
                                                 "remove or unlock; choose a later point",
                                                 version_id_of(*held), key));
    }
  }
}

}  // namespace strew
