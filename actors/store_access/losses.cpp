#include "actors/store_access/losses.hpp"

#include "actors/store_access/unit_access.hpp"
#include "codec/big_endian.hpp"
#include "messages/unit.hpp"
#include "storage/bucket/keys.hpp"
#include "storage/bucket/points.hpp"
#include "storage/bucket/reach.hpp"
#include "storage/bucket/reclaim_rules.hpp"

namespace strew {
namespace {

constexpr size_t entries_per_page = 131'072;
constexpr size_t segments_per_page = 16'384;
constexpr size_t losses_per_page = 4'096;
constexpr size_t segments_checked_together = 64;
constexpr int max_page_attempts = 3;

/// A position past the present starts with this, which no tree's key does. A snapshot's version and a key follow.
constexpr char in_snapshots = 's';
constexpr size_t version_bytes = 8;

std::string snapshot_position(uint64_t version, const std::string& key) {
  return in_snapshots + big_endian(version, version_bytes) + key;
}

using placed_segment = std::pair<group_id, segment_name>;

std::vector<placed_segment> segments_in(const std::vector<piece>& pieces) {
  std::vector<placed_segment> segments;
  for (const piece& one : pieces) {
    const auto [first, end] = segment_numbers(one);
    for (uint32_t number = first; number < end; ++number) segments.push_back({one.blob.group, {one.blob.name, number}});
  }
  return segments;
}

/// Asks the group's drives and then the others, until there are enough: one slice, or as many as decode the segment.
task<bool> has_slices(service& self, placed_segment segment, bool one_will_do) {
  const auto known = self.node().board().map();
  const auto live = self.node().board().live();
  std::vector<drive_id> drives;
  if (raw(segment.first) < known->map.groups.size()) drives = known->map.groups[raw(segment.first)].drives;
  const auto in_group = static_cast<ptrdiff_t>(drives.size());
  for (const auto& [drive, reachable] : live->drives) {
    if (std::count(drives.begin(), drives.begin() + in_group, drive) == 0) drives.push_back(drive);
  }
  std::map<unsigned, std::set<unsigned>> indexes_by_k;
  for (const drive_id drive : drives) {
    const find_slices request{
        .drive = drive, .group = segment.first, .segment = segment.second, .precedence = precedence::routine};
    const auto found = co_await ask_drive(self, drive, request);
    if (!found) continue;
    for (const slice_info& slice : found->slices) {
      auto& indexes = indexes_by_k[slice.key.k];
      if (!slice.corrupt) indexes.insert(slice.key.column.index);
      if (one_will_do || indexes.size() >= slice.key.k) co_return true;
    }
  }
  co_return false;
}

lost_object lost_keys(std::string_view from, std::string_view to) {
  const auto is_latest = [](std::string_view key) { return key.starts_with(latest_key("")); };
  if (!from.empty() && !is_latest(from)) return {.live = true, .detail = "some older versions or open uploads"};
  auto detail = from.empty() ? "all keys" : fmt::format("the keys from \"{}\"", user_key_of(from));
  detail +=
      is_latest(to) ? fmt::format(" before \"{}\"", user_key_of(to)) : " on, and some older versions or open uploads";
  return {.live = true, .detail = from.empty() && to.empty() ? "all keys but those changed lately" : detail};
}

lost_object lost_versions(const lost_changes& lost) {
  return {.live = true,
          .detail = fmt::format(
              "the changes of versions {} to {}, made about {}; the keys that they changed are as they were before",
              lost.first, lost.last, format_time(lost.time))};
}

/// One page of the present or of a snapshot, by one head.
class loss_search {
public:
  loss_search(service& self, bucket_store store, head_ptr head, const find_losses& request)
      : self_(self), history_(store, std::move(head)), store_(store), request_(request) {}

  struct suspect {
    std::string key;
    buffer value;
  };

  task<> run() {
    CO_TRY(const auto present, co_await history_.view_of(history_.head().latest.version));
    if (request_.from.starts_with(in_snapshots)) co_return co_await search_snapshot(present);
    const auto snapshots = co_await history_.snapshots();
    if (request_.from.empty()) {
      for (const auto& gap : present.recent->gaps) parts.push_back(lost_versions(gap.lost));
      for (const auto& lost : history_.head().folded_without) parts.push_back(lost_versions(lost));
      if (snapshots.is(errc::lost)) parts.push_back({.live = true, .detail = "the list of snapshots"});
    }
    CO_OK(co_await collect(present, request_.from, nullptr));
    CO_OK(co_await judge());
    const bool has_snapshots = snapshots ? !snapshots->empty() : !snapshots.is(errc::lost);
    if (next.empty() && has_snapshots && !request_.only_vanished) next = snapshot_position(0, "");
    co_return done{};
  }

  std::vector<lost_object> parts;  ///< Of the index.
  std::vector<suspect> suspects;
  uint64_t checked = 0;  ///< Of the present.
  std::string next;

private:
  struct entry {
    suspect what;
    bool has_manifest = true;  ///< Or needs none.
    std::vector<placed_segment> segments{};
  };

  /// Checks what the snapshot has and the present has not.
  task<> search_snapshot(bucket_view present) {
    if (request_.from.size() <= version_bytes) co_return fail(errc::invalid, "that is no position in a bucket");
    const uint64_t least = from_big_endian(std::string_view(request_.from).substr(1, version_bytes));
    CO_TRY(auto snapshots, co_await history_.snapshots());
    const auto version_of = [](const snapshot& one) { return one.mark.version; };
    std::erase_if(snapshots, [&](const snapshot& one) { return version_of(one) < least; });
    if (snapshots.empty()) co_return done{};
    const snapshot chosen = std::ranges::min(snapshots, {}, version_of);
    const uint64_t version = version_of(chosen);
    std::string from = version == least ? request_.from.substr(1 + version_bytes) : std::string();

    const auto view = co_await open_state(store_, chosen.state);
    if (!view.is(errc::lost)) CO_OK(view);
    if (view) CO_OK(co_await collect(*view, std::move(from), &present));
    CO_OK(co_await judge());
    if (!view || !view->recent->gaps.empty() || !parts.empty())
      parts.assign(1, {.detail = fmt::format("some keys of snapshot {}", chosen.name)});
    checked = 0;
    next = snapshot_position(next.empty() ? version + 1 : version, next);
    co_return done{};
  }

  task<> judge() {
    std::vector<placed_segment> wanted;
    for (const auto& [segment, readable] : readable_) wanted.push_back(segment);
    const auto check = [&](size_t at) -> task<> {
      CO_TRY(bool found, co_await has_slices(self_, wanted[at], request_.only_vanished));
      if (!found) {
        // A slice may have moved from a drive that was yet to be asked to one that had been.
        CO_TRY(found, co_await has_slices(self_, wanted[at], request_.only_vanished));
      }
      readable_[wanted[at]] = found;
      co_return done{};
    };
    CO_OK(co_await for_each_index(wanted.size(), segments_checked_together, check));

    for (auto& one : entries_) {
      if (suspects.size() >= losses_per_page) {
        next = one.what.key;
        break;
      }
      ++checked;
      const auto readable = [&](const placed_segment& segment) { return readable_.at(segment); };
      if (!one.has_manifest || !std::ranges::all_of(one.segments, readable)) suspects.push_back(std::move(one.what));
    }
    co_return done{};
  }

  /// Leaves out the entries that `except` has too.
  task<> collect(bucket_view view, std::string from, const bucket_view* except) {
    const bool layered = !view.trees->layers.empty();
    view_cursor cursor(std::move(view), false);
    cursor.pass_over_lost([this, layered](std::string_view first, std::string_view to) {
      parts.push_back(lost_keys(first, to));
      if (layered) parts.back().detail += "; they may show as they were earlier, deleted ones too";
    });
    CO_OK(co_await cursor.seek(std::move(from)));
    for (size_t seen = 0; cursor.within("") && seen < entries_per_page && readable_.size() < segments_per_page &&
                          parts.size() < losses_per_page;
         ++seen) {
      result<buffer> other = buffer();
      if (except != nullptr) other = co_await except->find(cursor.key());
      if (other && *other == cursor.value()) {
        CO_OK(co_await cursor.next());
        continue;
      }
      const auto pieces = co_await pieces_of_entry(*store_.blobs, cursor.key(), cursor.value());
      if (!pieces.is(errc::lost)) CO_OK(pieces);
      auto& one = entries_.emplace_back(entry{{cursor.key(), buffer::copy_of(cursor.value().view())}, pieces.ok()});
      if (pieces) one.segments = segments_in(*pieces);
      for (const auto& segment : one.segments) readable_.emplace(segment, false);
      CO_OK(co_await cursor.next());
    }
    if (cursor.within("")) next = cursor.key();
    co_return done{};
  }

  service& self_;
  history_reader history_;
  bucket_store store_;
  const find_losses& request_;
  std::vector<entry> entries_;
  std::map<placed_segment, bool> readable_;
};

}  // namespace

task<find_losses::reply> find_losses_in(service& self, bucket_store store,
                                        std::function<task<head_ptr>()> verified_head, find_losses request) {
  for (int attempt = 0; attempt < max_page_attempts; ++attempt) {
    CO_TRY(const auto head, co_await verified_head());
    loss_search search(self, store, head, request);
    CO_OK(co_await search.run());
    find_losses::reply reply{.lost = std::move(search.parts), .checked = search.checked, .next = search.next};
    if (reply.lost.empty() && search.suspects.empty()) co_return reply;

    CO_TRY(const auto later, co_await verified_head());
    if (!reply.lost.empty() && !same_reach(*head, *later)) continue;
    const bool live = !request.from.starts_with(in_snapshots);
    if (!live && head->snapshots != later->snapshots) continue;
    history_reader history(store, later);
    CO_TRY(const auto present, co_await history.view_of(later->latest.version));
    for (const auto& [key, value] : search.suspects) {
      const auto now = co_await present.find(key);
      if (live && now && *now != value) continue;
      reply.lost.push_back(
          {.key = user_key_of(key), .live = live, .detail = holds_object(key) ? "" : "a part of an open upload"});
    }
    co_return reply;
  }
  co_return fail(errc::conflict, "it keeps being reclaimed while it is checked; try again");
}

}  // namespace strew
