#include "storage/bucket/points.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <ctime>
#include <numeric>

#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

constexpr size_t max_snapshot_name = 48;
constexpr size_t max_view_name = 200;
constexpr size_t names_suggested = 3;
/// The user's clock may be a little ahead of the owner's.
constexpr wall_time clock_allowance = 5 * wall_second;
/// A version that is this far in the future was stamped by a wrong clock.
constexpr wall_time wrong_clock_lead = 60 * wall_second;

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

result<std::vector<wall_time>> parse_point_times(std::string_view listed) {
  std::vector<wall_time> times;
  while (!listed.empty()) {
    const auto one = listed.substr(0, listed.find(','));
    const auto [end, failure] = std::from_chars(one.begin(), one.end(), times.emplace_back());
    if (failure != std::errc() || end != one.end() || times.size() > 2) {
      return fail(errc::invalid, "a point's times are one or two numbers of microseconds");
    }
    listed.remove_prefix(std::min(listed.size(), one.size() + 1));
  }
  return times;
}

std::optional<point> point_of_view(std::string_view name) {
  if (name.size() > max_view_name) return std::nullopt;
  if (const size_t at = name.rfind('@'); at != std::string_view::npos) {
    auto times = parse_point_times(name.substr(at + 1));
    if (!times || at == 0) return std::nullopt;
    auto wanted = point_from_words(name.substr(0, at));
    wanted.times = std::move(*times);
    return wanted;
  }
  constexpr const char* compact = "%Y%m%dt%H%M%Sz";
  const std::string words(name);
  tm parts{};
  if (strptime(words.c_str(), compact, &parts) == nullptr || parts.tm_year < 70) return std::nullopt;
  const time_t seconds = timegm(&parts);
  // Spelling it again refuses 31 February, and anything before or after it.
  std::array<char, 40> text{};
  if (std::string_view(text.data(), strftime(text.data(), text.size(), compact, &parts)) != name) return std::nullopt;
  return point{.words = words, .times = {seconds * wall_second}};
}

task<resolved_point> resolve_point(history_reader history, point wanted, wall_time cutoff, wall_time now) {
  const auto latest = history.head().latest;
  if (wanted == point()) co_return resolved_point{latest};
  CO_TRY(const auto snapshots, co_await history.snapshots());
  std::vector<std::pair<std::string, resolved_point>> readings;
  if (const auto named = std::ranges::find(snapshots, wanted.snapshot, &snapshot::name); named != snapshots.end()) {
    readings.push_back({"snapshot:" + named->name, {named->mark, named->state}});
    // The first release took "yesterday" only as a snapshot's name.
    if ((wanted.versions.empty() && wanted.times.empty()) || wanted.words == "yesterday")
      co_return readings.front().second;
  }
  if (wanted.words == "now") co_return resolved_point{latest};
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

}  // namespace strew
