#include "actors/smart/watcher.hpp"

#include "actors/framework/board.hpp"
#include "actors/smart/disks.hpp"
#include "actors/smart/verdict.hpp"

namespace strew {
namespace {

constexpr duration smart_tick = 1s;
constexpr duration routine_smart_gap = 10min;
constexpr duration suspect_smart_gap = 10s;
constexpr duration smartctl_limit = 20s;

/// Failing is worse than unknown, and that than passed.
int gravity(smart_verdict verdict) {
  return verdict == smart_verdict::failing ? 2 : static_cast<int>(verdict == smart_verdict::unknown);
}

}  // namespace

smart_watcher::~smart_watcher() {
  {
    const std::lock_guard lock(mutex_);
    stopping_ = true;
  }
  stop_.notify_one();
  thread_.join();
}

void smart_watcher::watch() {
  while (true) {
    if (std::unique_lock lock(mutex_); stop_.wait_for(lock, smart_tick, [this] { return stopping_.load(); })) return;
    children_.reap();
    try {
      look_at_due_drives();
    } catch (const std::exception& failure) {
      node_.log().warn("cannot read SMART data: {}", failure.what());
    }
  }
}

void smart_watcher::look_at_due_drives() {
  const auto live = node_.board().live();
  std::map<std::string, std::optional<smart_reading>> disks;  // drives may share one
  for (const auto& [id, drive] : live->drives) {
    if (drive.unit.node != node_.id() || drive.report.cluster == cluster_id{} || stopping_) continue;
    const instant now = node_.world().now();
    if (const auto last = looks_.find(id); last != looks_.end()) {
      const bool suspect = last->second.errors != drive.report.errors;
      if (now - last->second.when < (suspect ? suspect_smart_gap : routine_smart_gap)) continue;
    }
    looks_[id] = {now, drive.report.errors};
    std::optional<smart_reading> gravest;
    for (const auto& disk : disks_under(drive.report.mount)) {
      if (!disks.contains(disk)) disks[disk] = read_disk(disk);
      const auto& reading = disks[disk];
      if (reading && (!gravest || gravity(reading->verdict) > gravity(gravest->verdict))) gravest = reading;
    }
    // A disk that predicted its failure is no better for having stopped answering.
    const bool was_failing = node_.board().smart(id).verdict == smart_verdict::failing;
    if (!gravest || (was_failing && gravest->verdict == smart_verdict::unknown)) continue;
    if (gravest->verdict == smart_verdict::failing && !was_failing) {
      node_.log().warn("the disk of drive {} predicts its own failure ({})", drive.report.path, gravest->detail);
    }
    node_.board().post(id, std::move(*gravest));
  }
}

std::optional<smart_reading> smart_watcher::read_disk(const std::string& disk) {
  const auto output = children_.run({"smartctl", "--json", "--nocheck=standby", "--health", "--attributes", disk},
                                    smartctl_limit, stopping_);
  if (output.is(errc::not_found)) return std::nullopt;
  auto reading = output ? parse_smartctl(*output) : smart_reading{smart_verdict::unknown, output.error().message};
  if (reading) reading->detail = reading->detail.empty() ? disk : disk + ": " + reading->detail;
  return reading;
}

}  // namespace strew
