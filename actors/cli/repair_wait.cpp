#include "actors/cli/repair_wait.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <thread>

#include "actors/cli/output.hpp"
#include "actors/cli/status.hpp"

namespace strew {
namespace {

constexpr duration repair_poll_gap = 100ms;
constexpr duration slowest_poll_gap = 2s;
/// A drive that was just replaced, or a node that was just restarted, looks like an obstacle for a few seconds.
constexpr duration blocked_patience = 10s;

/// Polls fast at first, and ever more slowly through long work.
void pause_between_polls(instant began) {
  const duration elapsed = std::chrono::steady_clock::now() - began;
  std::this_thread::sleep_for(std::clamp(elapsed / 100, repair_poll_gap, slowest_poll_gap));
}

/// Tells when repair has been blocked for long enough to say so. Retries that get nowhere do not count as work.
class blockage {
public:
  bool lasts(const nlohmann::json& repair) {
    const instant now = std::chrono::steady_clock::now();
    const uint64_t written = repair.at("written_bytes");
    if (std::exchange(written_, written) != written) since_.reset();
    if (repair.at("outlook") != "blocked") return false;
    if (!since_) since_ = now;
    return repair.at("paused") == true || now - *since_ >= blocked_patience;
  }

private:
  std::optional<instant> since_;
  uint64_t written_ = 0;
};

}  // namespace

result<nlohmann::json> await_repair(remote& node, bool to_the_end) {
  const instant began = std::chrono::steady_clock::now();
  progress meter;
  blockage blocked;
  for (bool surveyed = false, scrubbing = false;; pause_between_polls(began)) {
    if (!surveyed && !scrubbing) surveyed = node.admin("POST", "/-/repair/survey").ok();
    TRY(auto status, node.admin("GET", "/-/status"));
    const auto& repair = status.at("repair");
    const auto& scrub = status.at("scrub");
    scrubbing = scrub.at("requested");
    if (scrubbing) {
      // What it finds last is not in any survey that began before.
      surveyed = false;
      const uint64_t checked = scrub.at("checked_bytes");
      meter.show_bytes("scrubbing", checked, checked + scrub.at("remaining_bytes").get<uint64_t>());
      continue;
    }
    const bool finished = to_the_end ? repair.at("outlook") == "settled" : repair.at("surveyed") == true;
    if ((surveyed && finished) || blocked.lasts(repair)) return status;
    meter.show(repair_summary(status));
  }
}

result<> check_settled(const nlohmann::json& status) {
  const auto& repair = status.at("repair");
  if (repair.at("outlook") == "settled") return done{};
  std::string reasons;
  for (const auto& reason : repair.at("obstacles"))
    reasons += (reasons.empty() ? "" : "; ") + reason.get<std::string>();
  return fail(errc::unavailable, "repair cannot finish: " + reasons);
}

}  // namespace strew
