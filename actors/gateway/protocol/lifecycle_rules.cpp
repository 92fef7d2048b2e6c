#include "actors/gateway/protocol/lifecycle_rules.hpp"

#include <algorithm>

#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/protocol/attributes.hpp"
#include "storage/bucket/changes.hpp"

namespace strew::s3 {
namespace {

/// S3 counts whole days, and then waits for the next midnight UTC.
wall_time days_after(wall_time start, uint64_t days) {
  return (start / wall_day + static_cast<wall_time>(days) + 1) * wall_day;
}

bool selects(const lifecycle_rule& rule, std::string_view key, const object& value) {
  if (!key.starts_with(rule.prefix)) return false;
  if (rule.larger_than && value.size <= *rule.larger_than) return false;
  if (rule.smaller_than && value.size >= *rule.smaller_than) return false;
  if (rule.tags.empty()) return true;
  const auto tags = tags_of(value);
  return std::ranges::all_of(rule.tags, [&](const auto& tag) { return std::ranges::find(tags, tag) != tags.end(); });
}

}  // namespace

std::optional<expiry> expiry_of(const lifecycle_rules& rules, std::string_view key, const object& current) {
  std::optional<expiry> soonest;
  for (const auto& rule : rules) {
    if ((rule.days == 0 && !rule.date) || !selects(rule, key, current)) continue;
    const wall_time when = rule.date.value_or(days_after(current.modified, rule.days));
    if (!soonest || when < soonest->when) soonest = expiry{when, rule.id};
  }
  return soonest;
}

bool expiry_planner::current_is_due(const listed& entry) const {
  const auto expires = expiry_of(rules_, entry.key, entry.object);
  const bool expired = expires && expires->when <= now_;
  if (!entry.object.delete_marker) return expired;
  const auto clears = [&](const lifecycle_rule& rule) {
    return rule.lone_markers && entry.key.starts_with(rule.prefix);
  };
  return expired || std::ranges::any_of(rules_, clears);
}

bool expiry_planner::noncurrent_is_due(const listed& entry) const {
  return std::ranges::any_of(rules_, [&](const lifecycle_rule& rule) {
    return rule.noncurrent_days > 0 && newer_noncurrent_ >= rule.noncurrent_kept &&
           days_after(replaced_, rule.noncurrent_days) <= now_ && selects(rule, entry.key, entry.object);
  });
}

void expiry_planner::see_version(const listed& entry) {
  const bool same_key = key_ == entry.key;
  if (auto marker = std::exchange(marker_, std::nullopt); marker && !same_key) due_.push_back(std::move(*marker));
  const bool due = entry.latest ? current_is_due(entry) : same_key && noncurrent_is_due(entry);
  newer_noncurrent_ = entry.latest || !same_key ? 0 : newer_noncurrent_ + 1;
  key_ = entry.key;
  replaced_ = entry.object.modified;
  if (!due) return;
  // Naming no version lets a versioned bucket hide the current one behind a marker.
  const bool by_version = !entry.latest || entry.object.delete_marker;
  change removal{.kind = change_kind::remove,
                 .key = entry.key,
                 .version = by_version ? entry.id : "",
                 .object = {.owner = entry.object.owner},
                 .condition = {.serial = entry.object.serial,
                               .not_latest = !entry.latest,
                               .attributes_hash = hash_of(entry.object.attributes)}};
  if (entry.latest && entry.object.delete_marker) {
    marker_ = std::move(removal);
  } else {
    due_.push_back(std::move(removal));
  }
}

void expiry_planner::end_listing() {
  if (auto marker = std::exchange(marker_, std::nullopt)) due_.push_back(std::move(*marker));
}

void expiry_planner::see_upload(const listed& entry) {
  const auto due = [&](const lifecycle_rule& rule) {
    return rule.upload_days > 0 && entry.key.starts_with(rule.prefix) &&
           days_after(entry.object.modified, rule.upload_days) <= now_;
  };
  if (std::ranges::any_of(rules_, due)) {
    due_.push_back({.kind = change_kind::abort_upload, .key = entry.key, .upload = entry.id});
  }
}

}  // namespace strew::s3
