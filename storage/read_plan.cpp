#include "storage/read_plan.hpp"

#include <algorithm>
#include <set>

namespace strew {
namespace {

constexpr duration shortest_hold = 1ms;

/// Delays up to this count as equal to `delay`: measurements are noisy, and decoding is not free.
duration equal_up_to(duration delay) {
  return delay + std::max<duration>(delay / 2, 2ms);
}

/// Moves the first source of each index that `accept` takes from the spares to the chosen, until there are `count`.
template <class Accept>
void choose_sources(read_plan& plan, size_t count, Accept accept) {
  for (auto spare = plan.spares.begin(); spare != plan.spares.end() && plan.chosen.size() < count;) {
    const bool taken = std::ranges::count(plan.chosen, spare->index, &slice_source::index) > 0;
    if (taken || !accept(*spare)) {
      ++spare;
    } else {
      plan.chosen.push_back(*spare);
      spare = plan.spares.erase(spare);
    }
  }
}

}  // namespace

duration delay_table::estimate(drive_id drive, duration unmeasured) const {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(drive);
  return found == entries_.end() ? unmeasured : found->second.delay.value_or(unmeasured);
}

duration delay_table::peak(drive_id drive) const {
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(drive);
  return found == entries_.end() ? duration() : found->second.peak;
}

void delay_table::measure(drive_id drive, duration delay, instant now, duration queued) {
  const std::lock_guard lock(mutex_);
  auto& known = entries_[drive];
  const auto before = known.delay.value_or(delay);
  const bool stale = !known.measured || now - *known.measured >= stale_after / 2;
  known.delay = stale ? (before + (3 * delay)) / 4 : ((7 * before) + delay) / 8;
  known.peak = std::max(delay + queued, known.peak - (known.peak / (stale ? 2 : 32)));
  known.measured = now;
}

void delay_table::overdue(drive_id drive, duration waited, instant now) {
  const std::lock_guard lock(mutex_);
  auto& known = entries_[drive];
  known.delay = std::max(known.delay.value_or(waited), 2 * waited);
  known.measured = now;
}

void delay_table::count_reads(drive_id drive, int more) {
  const std::lock_guard lock(mutex_);
  entries_[drive].large_reads += more;
}

duration delay_table::backlog(drive_id drive) const {
  constexpr duration dearer_than_decoding = 15ms;
  const std::lock_guard lock(mutex_);
  const auto found = entries_.find(drive);
  const duration each = found == entries_.end() ? duration() : found->second.delay.value_or(duration());
  return each < dearer_than_decoding ? duration() : each * found->second.large_reads;
}

bool delay_table::claim_probe(drive_id drive, instant now) {
  const std::lock_guard lock(mutex_);
  auto& known = entries_[drive];
  const auto recent = [&](const std::optional<instant>& when) { return when && now - *when < stale_after; };
  if (recent(known.measured) || recent(known.probed)) return false;
  known.probed = now;
  return true;
}

read_plan plan_read(std::vector<slice_source> sources, unsigned k, unsigned first, unsigned last, bool holds) {
  std::set<unsigned> local_indexes;
  for (const auto& source : sources) {
    if (source.local) local_indexes.insert(source.index);
  }
  const bool stay_local = local_indexes.size() >= k;
  const auto distant = [&](const slice_source& source) { return stay_local && !source.local; };
  std::ranges::stable_sort(
      sources, {}, [&](const auto& source) { return std::pair(distant(source), source.delay + source.backlog); });

  read_plan plan{.chosen = {}, .spares = std::move(sources), .longest = {}};
  if (plan.spares.empty()) return plan;
  std::vector<duration> peaks;
  std::ranges::transform(plan.spares, std::back_inserter(peaks), &slice_source::peak);
  std::ranges::sort(peaks);
  plan.usual_peak = peaks[(peaks.size() - 1) / 2];
  // Going round a drive costs k reads in place of those wanted.
  const auto limit =
      equal_up_to(plan.spares[std::min<size_t>(k, plan.spares.size()) - 1].delay * k / (last - first + 1));
  const auto prompt = [&](const slice_source& source) { return !distant(source) && source.delay <= limit; };
  if (std::ranges::any_of(plan.spares, [](const auto& one) { return one.backlog > duration(); })) {
    choose_sources(plan, k, [](const auto&) { return true; });
  }
  choose_sources(plan, k, [&](const auto& one) { return prompt(one) && one.index >= first && one.index <= last; });
  if (plan.chosen.size() <= last - first) {
    choose_sources(plan, k, [&](const auto& one) { return prompt(one) && one.index < k; });
    choose_sources(plan, k, [](const auto&) { return true; });
  }
  for (const auto& source : plan.chosen) plan.longest = std::max(plan.longest, source.delay + source.backlog);
  for (auto& source : plan.chosen) {
    if (holds && plan.longest - source.delay >= shortest_hold) source.hold = plan.longest - source.delay;
  }
  return plan;
}

duration patience(duration expected) {
  return (2 * expected) + 10ms;
}

}  // namespace strew
