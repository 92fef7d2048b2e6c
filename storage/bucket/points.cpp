#include "storage/bucket/points.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <ctime>
#include <numeric>

#include "storage/bucket/changes.hpp"
#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

constexpr size_t max_snapshot_name = 48;
constexpr size_t names_suggested = 3;
constexpr uint32_t max_page = 10'000;
/// The user's clock may be a little ahead of the owner's.
constexpr wall_time clock_allowance = 5 * wall_second;
/// A version that is this far in the future was stamped by a wrong clock.
constexpr wall_time wrong_clock_lead = 60 * wall_second;

wall_time second_ending(wall_time time) {
  return (time + wall_second - 1) / wall_second;
}

size_t edit_distance(std::string_view a, std::string_view b) {
  std::vector<size_t> row(b.size() + 1);
  std::iota(row.begin(), row.end(), size_t{0});
  for (const char letter : a.substr(0, 2 * max_snapshot_name)) {
    size_t diagonal = row[0]++;
    for (size_t at = 1; at <= b.size(); ++at) {
      diagonal =
          std::exchange(row[at], std::min({row[at] + 1, row[at - 1] + 1, diagonal + (letter == b[at - 1] ? 0 : 1)}));
    }
  }
  return row.back();
}

std::string nearest_snapshots(std::string_view name, const std::vector<snapshot>& all) {
  if (all.empty()) return "the bucket has no snapshots";
  std::vector<std::pair<size_t, std::string>> ranked;
  ranked.reserve(all.size());
  for (const auto& one : all) ranked.emplace_back(edit_distance(name, one.name), one.name);
  std::ranges::sort(ranked);
  std::string text = "the nearest snapshots are " + ranked[0].second;
  for (size_t at = 1; at < std::min(ranked.size(), names_suggested); ++at) text += ", " + ranked[at].second;
  return text;
}

std::string describe(const mark& one) {
  return fmt::format("version {} ({})", one.version, format_time(one.time));
}

/// Fails if a version with a wrong time may or may not have been made by then.
task<> check_time_is_known(history_reader history, mark found, wall_time time, wall_time now) {
  auto doubtful = found;
  if (found.time <= time && found.version < history.head().latest.version) {
    CO_TRY(doubtful, co_await history.mark_of(found.version + 1));
  }
  if (doubtful.time <= time || !was_stamped_ahead(history.head(), doubtful, now)) co_return done{};
  co_return fail(errc::invalid, fmt::format("{} was stamped by a wrong clock, so it is not known whether it came "
                                            "before {}; name a version from `strew history` instead",
                                            describe(doubtful), format_time(time)));
}

bool same_content(const object& a, const object& b) {
  return a.serial == b.serial && a.attributes == b.attributes && a.lock == b.lock;
}

result<std::optional<object>> visible_object(const buffer& value) {
  if (value.empty()) return std::nullopt;
  TRY(auto found, decode<object>(value));
  if (found.delete_marker) return std::nullopt;
  return found;
}

bool as_strong(const object_lock& now_held, const object_lock& then, wall_time now) {
  const bool retained = now_held.mode != retention::none && now_held.until > now;
  return (!now_held.legal_hold || then.legal_hold) &&
         (!retained || (then.until >= now_held.until && then.mode >= now_held.mode));
}

}  // namespace

std::string format_time(wall_time time) {
  const time_t seconds = second_ending(time);
  tm parts{};
  std::array<char, 40> text{};
  if (gmtime_r(&seconds, &parts) == nullptr) return "an impossible time";
  return {text.data(), strftime(text.data(), text.size(), "%Y-%m-%dT%H:%M:%SZ", &parts)};
}

result<> check_snapshot_name(std::string_view name) {
  const auto plain = [](char letter) { return (letter >= 'a' && letter <= 'z') || (letter >= '0' && letter <= '9'); };
  const auto allowed = [&](char letter) { return plain(letter) || letter == '-' || letter == '.'; };
  if (!name.empty() && name.size() <= max_snapshot_name && std::ranges::all_of(name, allowed) && plain(name.front()) &&
      plain(name.back()) && name.find(snapshot_separator) == std::string_view::npos) {
    return done{};
  }
  return fail(errc::invalid,
              "a snapshot's name has 1 to 48 lower-case letters, digits, dots and hyphens, and starts and ends with a "
              "letter or digit, because S3 reads it as part of a bucket's name");
}

error no_such_snapshot(std::string_view name, const std::vector<snapshot>& all) {
  return fail(errc::not_found, fmt::format("there is no snapshot \"{}\"; {}", name, nearest_snapshots(name, all)));
}

point point_from_words(std::string_view words) {
  constexpr std::string_view snapshot_only = "snapshot:";
  constexpr std::string_view version_only = "version:";
  point wanted{.words = std::string(words)};
  if (words.starts_with(version_only)) {
    words.remove_prefix(version_only.size());
  } else {
    wanted.snapshot = words.substr(words.starts_with(snapshot_only) ? snapshot_only.size() : 0);
  }
  uint64_t version = 0;
  const auto [end, failure] = std::from_chars(words.begin(), words.end(), version);
  if (failure == std::errc() && end == words.end()) wanted.versions.push_back(version);
  return wanted;
}

task<resolved_point> resolve_point(history_reader history, point wanted, wall_time cutoff, wall_time now) {
  const auto latest = history.head().latest;
  if (wanted == point()) co_return resolved_point{latest};
  CO_TRY(const auto snapshots, co_await history.snapshots());
  std::vector<std::pair<std::string, resolved_point>> readings;
  if (const auto named = std::ranges::find(snapshots, wanted.snapshot, &snapshot::name); named != snapshots.end()) {
    readings.push_back({"snapshot:" + named->name, {named->mark, named->state}});
    if (wanted.versions.empty() && wanted.times.empty()) co_return readings.front().second;
  }
  CO_TRY(const auto oldest, co_await history.mark_at(cutoff));
  bool expired = false;
  for (const uint64_t version : wanted.versions) {
    expired |= version < oldest.version;
    if (version < oldest.version || version > latest.version) continue;
    CO_TRY(const auto found, co_await history.mark_of(version));
    readings.push_back({fmt::format("version:{}", version), {found}});
  }
  for (const wall_time time : wanted.times) {
    const bool too_early = time < oldest.time && oldest.time <= now + wrong_clock_lead;
    expired |= too_early;
    if (too_early || time > now + clock_allowance) continue;
    CO_TRY(const auto found, co_await history.mark_at(time));
    CO_OK(co_await check_time_is_known(history, found, time, now));
    readings.push_back({format_time(time), {found}});
  }
  if (readings.empty()) {
    co_return fail(
        expired ? errc::expired : errc::not_found,
        fmt::format("\"{}\" {}; the history runs from {} to {}, and {}", wanted.words,
                    expired ? "is before the bucket's history begins" : "is no snapshot, version or past time",
                    describe(oldest), describe(latest), nearest_snapshots(wanted.words, snapshots)));
  }
  for (const auto& [words, other] : readings) {
    if (other.mark.version == readings.front().second.mark.version) continue;
    co_return fail(errc::invalid, fmt::format("\"{}\" is ambiguous; write {} for {}, or {} for {}", wanted.words,
                                              readings.front().first, describe(readings.front().second.mark), words,
                                              describe(other.mark)));
  }
  co_return readings.front().second;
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
    page.more = page.differences.size() >= std::min(limit, max_page);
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

task<list_history::reply> history_page(history_reader history, list_history request, wall_time cutoff) {
  list_history::reply page;
  CO_TRY(page.oldest, co_await history.mark_at(cutoff));
  const size_t limit = std::clamp<uint32_t>(request.limit, 1, max_page);
  const std::function<bool(const batch&)> take = [&](const batch& changes) {
    if (changes.mark.version <= page.oldest.version) return false;
    if (changes.changes == 0 && changes.note.empty()) return true;
    auto* last = page.entries.empty() ? nullptr : &page.entries.back();
    if (last != nullptr && last->note.empty() && changes.note.empty() &&
        second_ending(last->mark.time) == second_ending(changes.mark.time)) {
      last->changes += changes.changes;
      return true;
    }
    page.more = page.entries.size() >= limit;
    if (!page.more) page.entries.push_back({changes.mark, changes.changes, changes.note});
    return !page.more;
  };
  const uint64_t before = request.before == 0 ? UINT64_MAX : request.before;
  CO_OK(co_await history.walk_back(before, take, true));
  co_return page;
}

}  // namespace strew
