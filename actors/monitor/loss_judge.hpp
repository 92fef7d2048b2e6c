#pragma once

#include "actors/monitor/sight.hpp"
#include "messages/monitor.hpp"

namespace strew {

/// Tells lost segments from garbage, which looks the same on the drives, by asking their bucket what needs them.
/// That is a walk of the bucket's tree, so verdicts are kept for a while.
class loss_judge {
public:
  static constexpr size_t max_segments = 100'000;

  /// The objects that need each segment; a segment that is left out is garbage.
  using verdicts = std::map<segment_name, std::vector<lost_object>>;

  explicit loss_judge(service& self) : self_(self) {}

  /// At most `max_segments`, all of that bucket. If its tree cannot be read, they count as needed, by no name.
  /// Fails if the bucket cannot be asked.
  task<verdicts> judge(bucket_entry bucket, std::vector<segment_name> segments);
  void forget() { kept_.clear(); }
  /// Keeps what is known to be garbage, which no change of drives alters.
  void forget_losses() {
    std::erase_if(kept_, [](const auto& verdict) { return !verdict.second.empty(); });
  }

private:
  service& self_;
  verdicts kept_;  ///< Garbage too, with no objects.
  instant kept_since_{};
};

}  // namespace strew
