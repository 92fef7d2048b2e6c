#include "tests/simulation/harness/world.hpp"

#include <caf/actor_system.hpp>
#include <caf/actor_system_config.hpp>
#include <caf/scheduler/test_coordinator.hpp>
#include <deque>

#include "actors/framework/caf_platform.hpp"
#include "codec/invariant.hpp"
#include "storage/drive/call_timer.hpp"

namespace strew::test {
namespace {

/// So that actors which only talk to each other still let time pass.
constexpr duration message_cost = 2us;

struct disk_call {
  disk_call(std::shared_ptr<call_timer> owner, call_kind kind) : timer(std::move(owner)), timing(*timer, kind, 0) {}

  std::shared_ptr<call_timer> timer;
  call_timer::timing timing;
};

/// A unit names each lane by its job and its drive's path.
class virtual_lane final : public lane {
public:
  virtual_lane(sim_world& world, std::string_view name, unsigned threads)
      : state_(new state{.world = world,
                         .name = std::string(name),
                         .path = std::string(name.substr(name.find(' ') + 1)),
                         .usual = name.starts_with("reads") ? 100us : 500us,
                         .idle = threads}) {}

  void run(std::function<void()> job) override {
    state_->jobs.push_back(std::move(job));
    if (state_->idle > 0) occupy(state_);
  }

private:
  struct state {
    sim_world& world;
    std::string name;
    std::string path;
    duration usual;
    unsigned idle;
    std::deque<std::function<void()>> jobs{};
    size_t claimed = 0;
  };

  /// A thread waits out the disk's delay, and then does the next job in one go.
  static void occupy(const std::shared_ptr<state>& lane) {
    auto& world = lane->world;
    --lane->idle;
    ++lane->claimed;
    const auto slow = world.drive_delays.find(lane->path);
    const auto delay = world.between(lane->usual / 2, lane->usual * 2) +
                       (slow == world.drive_delays.end() ? duration() : slow->second);
    const auto timer = world.timer_at ? world.timer_at(lane->path) : nullptr;
    const auto kind = lane->name.starts_with("reads") ? call_kind::long_read : call_kind::sync;
    finish_after(delay, lane, timer ? std::make_shared<disk_call>(timer, kind) : nullptr);
  }

  static void finish_after(duration delay, const std::shared_ptr<state>& lane, std::shared_ptr<disk_call> call) {
    lane->world.after(delay, [&world = lane->world, weak = std::weak_ptr(lane), call = std::move(call)]() mutable {
      if (const auto alive = weak.lock()) {
        if (world.hung_lanes.contains(alive->name)) return finish_after(100ms, alive, std::move(call));
        if (world.busy_time_at && world.disks_free_at[alive->path] > world.now()) {
          return finish_after(world.disks_free_at[alive->path] - world.now(), alive, std::move(call));
        }
        call.reset();
        const duration before = world.busy_time_at ? world.busy_time_at(alive->path) : duration();
        alive->jobs.front()();
        if (world.busy_time_at)
          world.disks_free_at[alive->path] = world.now() + world.busy_time_at(alive->path) - before;
        alive->jobs.pop_front();
        ++alive->idle;
        if (--alive->claimed < alive->jobs.size()) occupy(alive);
      }
      if (world.after_disk_job) world.after_disk_job();
    });
  }

  std::shared_ptr<state> state_;
};

class virtual_platform final : public caf_platform {
public:
  virtual_platform(caf::actor_system& system, sim_world& world, const sim_process& process)
      : caf_platform(system), world_(world), process_(process) {}

  instant now() override { return world_.now(); }
  wall_time wall() override { return world_.wall() + process_.clock_error; }
  boot_time since_boot() override { return {process_.boots, to_micros(world_.elapsed())}; }
  uint64_t seed() override { return world_.random().next(); }
  std::unique_ptr<lane> make_lane(std::string_view name, unsigned threads) override {
    return std::make_unique<virtual_lane>(world_, name, threads);
  }

private:
  sim_world& world_;
  const sim_process& process_;
};

struct test_scheduler_config : caf::actor_system_config {
  test_scheduler_config() {
    set("scheduler.policy", caf::atom("testing"));
    set("logger.file-verbosity", caf::atom("quiet"));
    set("logger.console-verbosity", caf::atom("quiet"));
  }
};

class caf_process final : public sim_process {
public:
  explicit caf_process(sim_world& world)
      : world_(world),
        system_(config_),
        scheduler_(dynamic_cast<caf::scheduler::test_coordinator&>(system_.scheduler())),
        platform_(system_, world, *this) {
    system_.await_actors_before_shutdown(false);
  }

  platform& seams() override { return platform_; }

  void run_one() override {
    auto& jobs = scheduler_.jobs;
    std::swap(jobs.front(), jobs[world_.random().below(jobs.size())]);
    scheduler_.run_once();
  }

  bool has_work() const override { return scheduler_.has_job(); }

  instant next_alarm() const override {
    const auto& alarms = scheduler_.clock().schedule();
    return alarms.empty() ? instant::max() : alarms.begin()->first;
  }

  void ring_alarms() override { scheduler_.advance_time(world_.now() - scheduler_.clock().now()); }

  void wind_down() override {
    scheduler_.run();
    scheduler_.clock().cancel_all();
    INVARIANT(platform_.running() == 0);
  }

private:
  sim_world& world_;
  test_scheduler_config config_;
  caf::actor_system system_;
  caf::scheduler::test_coordinator& scheduler_;
  virtual_platform platform_;
};

}  // namespace

sim_process& sim_world::add_process() {
  return *processes_.emplace_back(std::make_unique<caf_process>(*this));
}

duration sim_world::between(duration low, duration high) {
  return low + duration(random_.below(static_cast<uint64_t>((high - low).count()) + 1));
}

void sim_world::after(duration span, std::function<void()> action) {
  events_.emplace(now_ + span, std::move(action));
}

bool sim_world::run_until(const std::function<bool()>& condition, duration limit) {
  const auto deadline = now_ + limit;
  while (!condition()) {
    if (now_ >= deadline) return false;
    step(deadline);
  }
  return true;
}

void sim_world::step(instant limit) {
  if (!events_.empty() && events_.begin()->first <= now_) {
    events_.extract(events_.begin()).mapped()();
    return;
  }
  instant next = events_.empty() ? limit : std::min(limit, events_.begin()->first);
  sim_process* chosen = nullptr;
  uint64_t busy = 0;
  for (const auto& process : processes_) {
    if (process->paused) continue;
    if (process->next_alarm() <= now_) process->ring_alarms();
    next = std::min(next, process->next_alarm());
    if (process->has_work() && random_.below(++busy) == 0) chosen = process.get();
  }
  if (chosen != nullptr) {
    chosen->run_one();
    next = std::min(next, now_ + message_cost);
  }
  now_ = std::max(now_, next);
}

}  // namespace strew::test
