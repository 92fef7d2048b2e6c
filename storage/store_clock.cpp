#include "storage/store_clock.hpp"

#include <fmt/core.h>
#include <algorithm>

namespace strew {
namespace {

/// A hand drifts by at most this part of the time that passes, so a clock that races cannot lead it along.
constexpr wall_time drift_one_in = 100;
constexpr wall_time store_while_jumping = 3600 * wall_second;
/// After a power cut, a reading this old makes expiry this late for a day. An idle store's disks sleep in between.
constexpr wall_time store_every = 6 * store_while_jumping;
constexpr wall_time lead_worth_a_word = 30 * wall_second;

std::string in_words(wall_time span) {
  const wall_time seconds = (span + (wall_second / 2)) / wall_second;
  for (const auto& [unit, name] : {std::pair(86'400, "days"), std::pair(3600, "hours"), std::pair(60, "minutes")}) {
    if (seconds >= 2 * unit) return fmt::format("{} {}", (seconds + (unit / 2)) / unit, name);
  }
  return fmt::format("{} seconds", seconds);
}

/// Of a jump that has changed its size, only the least has lasted.
void advance_hand(clock_hand& hand, wall_time elapsed, wall_time majority, wall_time forward_patience) {
  hand.time += elapsed;
  const wall_time gap = majority - hand.time;
  if (std::abs(gap) <= clock_slack) {
    hand = {.time = hand.time + std::clamp(gap, -elapsed / drift_one_in, elapsed / drift_one_in)};
  } else if (hand.step == 0 || (gap > 0) != (hand.step > 0)) {
    hand = {.time = hand.time, .step = gap};
  } else {
    hand.step = gap > 0 ? std::min(gap, hand.step) : std::max(gap, hand.step);
    hand.lasted += elapsed;
    if (hand.lasted >= (gap > 0 ? forward_patience : expiring_patience)) hand = {.time = hand.time + hand.step};
  }
}

}  // namespace

wall_time majority_time(std::vector<wall_time> clocks) {
  std::ranges::sort(clocks);
  return clocks.at((clocks.size() - 1) / 2);
}

clock_reading start_clock(const clock_evidence& evidence, boot_time now, wall_time majority) {
  auto unbroken = evidence.running;
  if (auto own = evidence.own; own && own->boot == now.boot && own->uptime <= now.uptime) {
    own->stamping.time += now.uptime - own->uptime;
    own->expiring.time += now.uptime - own->uptime;
    unbroken.push_back(*own);
  }
  const auto latest = [](const std::vector<clock_reading>& readings) {
    return std::ranges::max(readings, {}, [](const clock_reading& one) { return one.expiring.time; });
  };
  clock_reading clock{.stamping = {.time = majority}, .expiring = {.time = majority}};
  if (!unbroken.empty()) {
    clock = latest(unbroken);
  } else if (!evidence.stored.empty()) {
    // Nothing tells how long the store was off.
    clock.expiring = latest(evidence.stored).expiring;
  }
  for (clock_hand* hand : {&clock.stamping, &clock.expiring}) {
    if (std::abs(majority - hand->time) <= clock_slack) *hand = {.time = majority};
  }
  clock.boot = now.boot;
  clock.uptime = now.uptime;
  return clock;
}

void advance_clock(clock_reading& clock, boot_time now, wall_time majority) {
  const wall_time elapsed = std::max<wall_time>(now.uptime - std::exchange(clock.uptime, now.uptime), 0);
  advance_hand(clock.stamping, elapsed, majority, stamping_patience);
  advance_hand(clock.expiring, elapsed, majority, expiring_patience);
  // A machine that starts with a wrong clock is often set right within seconds: back towards the last time that was
  // certain, or on from before it.
  const wall_time earliest = clock.expiring.time - clock_slack;
  if (majority >= earliest && (clock.stamping.step < 0 || clock.stamping.time < earliest))
    clock.stamping = {.time = majority};
}

bool worth_storing(const clock_reading& clock, const std::optional<clock_reading>& stored) {
  if (!stored || stored->boot != clock.boot) return true;
  const wall_time age = clock.uptime - stored->uptime;
  const auto has_moved = [age](const clock_hand& now, const clock_hand& then) {
    return std::abs(now.time - then.time - age) > clock_slack;
  };
  return age >= (clock.expiring.step != 0 ? store_while_jumping : store_every) ||
         has_moved(clock.stamping, stored->stamping) || has_moved(clock.expiring, stored->expiring);
}

std::optional<std::string> clock_complaint(const std::string& node, wall_time lead) {
  if (std::abs(lead) < lead_worth_a_word) return std::nullopt;
  return fmt::format(
      "the clock of node {} is {} {} the store's time; set it right, or, if it is right, wait: the store follows a "
      "change that lasts a day",
      node, in_words(std::abs(lead)), lead > 0 ? "ahead of" : "behind");
}

std::optional<std::string> expiry_complaint(wall_time lag) {
  if (lag < expiring_patience) return std::nullopt;
  return fmt::format(
      "the time has moved on by {} that the store did not see pass; if the clocks are right, history, lifecycle rules "
      "and object locks catch up within a day, and if not, set them now",
      in_words(lag));
}

}  // namespace strew
