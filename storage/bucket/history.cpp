#include "storage/bucket/history.hpp"

#include <algorithm>

#include "storage/store_clock.hpp"

namespace strew {

wall_time history_cutoff(uint64_t seconds, wall_time now) {
  if (seconds == 0) return INT64_MAX;  // whatever the clocks of earlier owners said
  return seconds > static_cast<uint64_t>(now / wall_second) ? 0 : now - (static_cast<wall_time>(seconds) * wall_second);
}

wall_time next_version_time(wall_time before, wall_time now) {
  return before > now + expiring_patience ? now : std::max(before, now);
}

void note_wrong_times(bucket_head& head, wall_time now) {
  if (head.latest.time <= now + clock_slack) return;
  const bool any_retained = head.stamped_ahead_through != 0 && head.stamped_ahead_through >= head.oldest.version;
  head.stamped_ahead_of = any_retained ? std::min(head.stamped_ahead_of, now) : now;
  head.stamped_ahead_through = head.latest.version;
}

bool was_stamped_ahead(bucket_head head, const mark& one, wall_time now) {
  note_wrong_times(head, now);
  return one.version <= head.stamped_ahead_through && one.time > head.stamped_ahead_of;
}

bucket_state state_within(const root& one, uint64_t version) {
  auto state = one.base;
  if (version > one.start.version) state.spans.push_back({one.journal, one.start.version, version});
  return state;
}

task<std::optional<root>> history_reader::previous(root later) {
  if (!later.previous || reaches_back_to(later, head_->oldest.version)) co_return std::nullopt;
  CO_TRY(const auto bytes, co_await store_.blobs->read(*later.previous));
  CO_TRY(auto earlier, decode<root>(bytes));
  co_return std::move(earlier);
}

task<root> history_reader::root_with(uint64_t version) {
  if (version < head_->oldest.version || version > head_->latest.version) {
    co_return fail(errc::expired, "that version is not in the bucket's history");
  }
  auto one = head_->root;
  while (!reaches_back_to(one, version)) {
    CO_TRY(auto earlier, co_await previous(std::move(one)));
    if (!earlier) co_return fail(errc::corrupt, "a bucket's chain of roots ends early");
    one = std::move(*earlier);
  }
  co_return one;
}

task<mark> history_reader::mark_at(wall_time time) {
  const auto retained = [&](const mark& found) {
    return found.version > head_->oldest.version ? found : head_->oldest;
  };
  const auto last_by = [&](const std::vector<batch>& batches) {
    return std::find_if(batches.rbegin(), batches.rend(), [&](const batch& one) { return one.mark.time <= time; });
  };
  if (head_->latest.time <= time) co_return head_->latest;
  if (head_->oldest.time > time && head_->oldest.time <= head_->latest.time) co_return head_->oldest;
  if (const auto found = last_by(head_->tail); found != head_->tail.rend()) co_return retained(found->mark);
  auto one = head_->root;
  while (one.start.time > time) {
    auto earlier = co_await previous(std::move(one));
    if (earlier.is(errc::lost) || (earlier && !*earlier)) co_return head_->oldest;
    CO_OK(earlier);
    one = std::move(**earlier);
  }
  const span whole{one.journal, one.start.version, sealed_version(one)};
  std::vector<journal_gap> gaps;
  CO_TRY(const auto segments, co_await segments_of(*store_.blobs, whole, &gaps));
  const auto segment =
      std::find_if(segments.rbegin(), segments.rend(), [&](const journal_ref& ref) { return ref.first_time <= time; });
  if (segment == segments.rend()) co_return retained(one.start);
  auto read = co_await read_batches(*store_.blobs, *segment);
  if (read.is(errc::lost)) co_return retained(one.start);
  CO_TRY(const auto batches, std::move(read));
  const auto found = last_by(batches);
  co_return retained(found == batches.rend() ? one.start : found->mark);
}

task<mark> history_reader::mark_of(uint64_t version) {
  if (version == head_->latest.version) co_return head_->latest;
  if (version == head_->oldest.version) co_return head_->oldest;
  CO_TRY(auto one, co_await root_with(version));
  co_return co_await mark_within(std::move(one), version);
}

task<mark> history_reader::mark_within(root one, uint64_t version) {
  if (version == one.start.version) co_return one.start;
  auto batches = head_->tail;
  if (version <= sealed_version(one)) {
    const span just_it{one.journal, version - 1, version};
    CO_TRY(const auto segments, co_await segments_of(*store_.blobs, just_it));
    CO_TRY(batches, co_await read_batches(*store_.blobs, segments.front()));
  }
  for (const auto& changes : batches) {
    if (changes.mark.version == version) co_return changes.mark;
  }
  co_return fail(errc::corrupt, "a bucket's journal lacks a version");
}

task<bucket_state> history_reader::state_of(uint64_t version) {
  CO_TRY(const auto one, co_await root_with(version));
  INVARIANT(version <= sealed_version(one));
  co_return state_within(one, version);
}

task<bucket_view> history_reader::view_of(uint64_t version) {
  CO_TRY(const auto one, co_await root_with(version));
  const auto state = state_within(one, std::min(version, sealed_version(one)));
  const auto recent = std::make_shared<overlay>();
  for (const auto& range : state.spans) CO_OK(co_await replay(*store_.blobs, range, recent));
  for (const auto& changes : head_->tail) recent->apply(changes);
  co_return bucket_view{store_, trees_of(state), recent, version};
}

task<mark> history_reader::walk_back(uint64_t before, std::function<bool(const batch&)> visit, bool pass_over_lost) {
  std::optional<mark> stopped;
  const auto show = [&](const std::vector<batch>& batches) {
    for (auto one = batches.rbegin(); one != batches.rend() && !stopped; ++one) {
      if (one->mark.version < before && !visit(*one)) stopped = one->mark;
    }
  };
  std::vector<journal_gap> gaps;
  auto* const noting_gaps = pass_over_lost ? &gaps : nullptr;
  show(head_->tail);
  for (auto one = head_->root; !stopped;) {
    const span wanted{one.journal, one.start.version, std::min(before - 1, sealed_version(one))};
    CO_TRY(const auto segments, co_await segments_of(*store_.blobs, wanted, noting_gaps));
    for (size_t at = segments.size(); at-- > 0 && !stopped;) {
      auto read = co_await read_batches(*store_.blobs, segments[at]);
      if (pass_over_lost && read.is(errc::lost)) continue;
      CO_TRY(const auto batches, std::move(read));
      show(batches);
    }
    if (stopped) break;
    auto linked = co_await previous(one);
    if (pass_over_lost && linked.is(errc::lost)) co_return one.start;
    CO_TRY(auto earlier, std::move(linked));
    if (!earlier) co_return one.start;
    one = std::move(*earlier);
  }
  co_return *stopped;
}

task<std::vector<snapshot>> history_reader::snapshots() {
  if (head_->snapshots.empty()) co_return std::vector<snapshot>();
  CO_TRY(auto list, co_await store_.blobs->load<snapshot_list>(head_->snapshots));
  co_return std::move(list.snapshots);
}

}  // namespace strew
