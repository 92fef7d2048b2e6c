#pragma once

// Which slices to read, and how long each unit should hold its answer so that they arrive together.

#include <map>
#include <mutex>
#include <span>
#include <vector>

#include "messages/ids.hpp"
#include "storage/time.hpp"

namespace strew {

/// A moving estimate of how long each drive takes to deliver a slice once it gets to it, and of how long its answers
/// take at worst, queue included. The first tells a bad drive from the others; the second, a busy store from a late
/// answer. Any thread may use it.
class delay_table {
public:
  /// An estimate older than this is due a probe, and yields faster to a new measurement.
  static constexpr duration stale_after = 1s;

  /// `unmeasured` if nothing is known of the drive.
  duration estimate(drive_id drive, duration unmeasured) const;
  duration peak(drive_id drive) const;
  void measure(drive_id drive, duration delay, instant now, duration queued = {});
  /// An answer is still missing after `waited`, so it is expected to take as long again.
  void overdue(drive_id drive, duration waited, instant now);
  /// Counts the large reads that this node is waiting for.
  void count_reads(drive_id drive, int more);
  /// How long those would keep another waiting, on a disk so slow that decoding costs less than that.
  duration backlog(drive_id drive) const;
  /// True at most once in `stale_after`, and only for a drive that has not been measured in that time.
  bool claim_probe(drive_id drive, instant now);

private:
  struct entry {
    std::optional<duration> delay;
    duration peak{};
    int large_reads = 0;
    std::optional<instant> measured;
    std::optional<instant> probed;
  };

  mutable std::mutex mutex_;
  std::map<drive_id, entry> entries_;
};

/// A slice that could be read.
struct slice_source {
  unsigned index = 0;
  drive_id drive{};
  duration delay{};
  bool local = true;  ///< In the reader's zone.
  duration hold{};    ///< Set by the plan.
  duration peak{};
  duration backlog{};  ///< Given only where k slices are to be read in any case.
};

struct read_plan {
  std::vector<slice_source> chosen;
  std::vector<slice_source> spares;  ///< To replace one that is late or bad, best first.
  duration longest{};                ///< The longest delay among the chosen.
  duration usual_peak{};             ///< What most of the drives take at worst.
};

/// Plans a read of the data slices `first` to `last`. It takes just those if none is much slower than the k soonest,
/// and the fewer they are the more it puts up with; otherwise k slices to decode from. It stays in the reader's zone if
/// that has k. Where any has a backlog, it takes the k that will be free first.
read_plan plan_read(std::vector<slice_source> sources, unsigned k, unsigned first, unsigned last, bool holds);

/// How long after asking a slice counts as late.
duration patience(duration expected);

}  // namespace strew
