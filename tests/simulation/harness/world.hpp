#pragma once

// Virtual time, and the processes that run on it. Everything happens on the caller's thread, in an order that follows
// from the seed.

#include <map>
#include <set>
#include <vector>

#include "actors/framework/platform.hpp"
#include "storage/random.hpp"

namespace strew {
class call_timer;
}

namespace strew::test {

/// One machine: a CAF actor system on the test scheduler, with lanes that take virtual time.
class sim_process {
public:
  virtual ~sim_process() = default;
  virtual platform& seams() = 0;

  /// Handles one message, in an actor chosen by chance.
  virtual void run_one() = 0;
  virtual bool has_work() const = 0;
  virtual instant next_alarm() const = 0;
  virtual void ring_alarms() = 0;
  /// Lets the actors of a closed router stop, and checks that they all did.
  virtual void wind_down() = 0;

  bool paused = false;
  wall_time clock_error = 0;
  uint64_t boots = 1;
};

class sim_world {
public:
  explicit sim_world(uint64_t seed) : random_(seed) {}

  sim_process& add_process();

  instant now() const { return now_; }
  duration elapsed() const { return now_ - beginning; }
  /// The true time of day.
  wall_time wall() const { return first_day + to_micros(elapsed()); }
  random_source& random() { return random_; }
  /// From `low` to `high`, evenly.
  duration between(duration low, duration high);

  /// Runs `action` outside any actor.
  void after(duration span, std::function<void()> action);
  /// Whether the condition came true within `limit`. It is tested after every step.
  bool run_until(const std::function<bool()>& condition, duration limit);

  /// What each job on a lane of the drive at this path takes, beyond the usual.
  std::map<std::string, duration, std::less<>> drive_delays;
  /// No job ends on these lanes. A unit's are named "slices", "records" and "reads", followed by a space and its path.
  std::set<std::string, std::less<>> hung_lanes;
  /// The timer, if any, to which the time that a job takes at this path is one call to the disk.
  std::function<std::shared_ptr<call_timer>(const std::string&)> timer_at;
  /// If set, drives are hard disks: each does one job at a time, and takes as long as this grows by for its path.
  std::function<duration(const std::string&)> busy_time_at;
  std::map<std::string, instant> disks_free_at;
  /// Called after each job on a lane.
  std::function<void()> after_disk_job;

private:
  static constexpr instant beginning{1h};
  static constexpr wall_time first_day = 1'800'000'000 * wall_second;

  void step(instant limit);

  random_source random_;
  instant now_ = beginning;
  std::vector<std::unique_ptr<sim_process>> processes_;
  std::multimap<instant, std::function<void()>> events_;
};

}  // namespace strew::test
