#pragma once

#include "actors/framework/waiting.hpp"
#include "messages/monitor.hpp"
#include "messages/unit.hpp"

namespace strew {

/// Has each of the node's drives read and check all that it holds: once a period, and when an
/// operator asks or the drive has shown damage, which seldom comes alone. A unit marks the damage in its inventory,
/// where a survey finds it, and remembers how far it got. A pass takes all the time that its unit gives it, so that the
/// disk can then sleep until the next.
class scrubber {
public:
  explicit scrubber(service& self) : self_(self), asked_(self) {}

  /// Runs for as long as the service.
  task<> run();

  /// Starts following drives that are new, and a pass on those with new errors.
  void look_at_drives();
  /// On the drives that it follows.
  void start_passes();
  scrub_progress progress() const;

private:
  struct pass {
    uint64_t remaining_bytes = 0;
    bool requested = false;
    bool restart = false;
    bool found_any = false;
    uint64_t errors = 0;  ///< The drive's count, as far as a pass has answered it.
  };

  task<> follow(drive_id drive);
  /// Yields when to take the next one.
  task<instant> step(drive_id drive);

  service& self_;
  wakeup asked_;
  std::map<drive_id, pass> passes_;
  uint64_t checked_bytes_ = 0;
  uint64_t damaged_ = 0;
};

}  // namespace strew
