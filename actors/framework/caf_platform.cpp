#include "actors/framework/caf_platform.hpp"

#include <sys/random.h>

#include <caf/actor_system.hpp>
#include <caf/send.hpp>
#include <caf/typed_event_based_actor.hpp>
#include <cerrno>
#include <fstream>

#include "actors/framework/scheduler.hpp"
#include "actors/framework/service.hpp"
#include "actors/framework/thread_lane.hpp"
#include "codec/checksum.hpp"

CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::frame)
CAF_ALLOW_UNSAFE_MESSAGE_TYPE(std::function<void()>)

namespace strew {
namespace {

/// The interface of every Strew actor. What a frame may hold for each is in its schema in messages/.
using service_actor = caf::typed_actor<
    // A request, an answer or a notice.
    caf::reacts_to<frame>,
    // The end of a job on a lane.
    caf::reacts_to<std::function<void()>>,
    // A timer may be due.
    caf::reacts_to<caf::tick_atom>,
    // Stop.
    caf::reacts_to<caf::close_atom>>;

class actor_host final : public host {
public:
  explicit actor_host(service_actor::pointer self) : self_(self), handle_(self) {}

  void post(std::function<void()> job) override { caf::anon_send(handle_, std::move(job)); }
  void set_alarm(instant when) override { self_->scheduled_send(handle_, when, caf::tick_atom::value); }

private:
  service_actor::pointer self_;
  service_actor handle_;
};

class actor_port final : public port {
public:
  explicit actor_port(service_actor handle) : handle_(std::move(handle)) {}
  ~actor_port() override { caf::anon_send(handle_, caf::close_atom::value); }

  void deliver(frame message) override {
    const lent_thread::delivery under_way(message);
    caf::anon_send(handle_, std::move(message));
  }

private:
  service_actor handle_;
};

duration thread_time() {
  timespec used{};
  ::clock_gettime(CLOCK_THREAD_CPUTIME_ID, &used);
  return std::chrono::seconds(used.tv_sec) + std::chrono::nanoseconds(used.tv_nsec);
}

}  // namespace

/// Owns a service for its actor, and keeps the platform's count of them.
class caf_platform::actor_state {
public:
  actor_state(caf_platform& owner, std::unique_ptr<service> actor) : owner_(owner), service_(std::move(actor)) {
    const std::lock_guard lock(owner_.mutex_);
    ++owner_.running_;
  }
  ~actor_state() { stop(); }

  service_actor::behavior_type start(service_actor::pointer self, const std::shared_ptr<actor_state>& shared) {
    service_->start(std::make_shared<actor_host>(self));
    return {
        [shared](frame& message) { shared->timed([&] { shared->service_->receive(std::move(message)); }); },
        [shared](const std::function<void()>& job) { shared->timed(job); },
        [shared](caf::tick_atom) { shared->timed([&] { shared->service_->wake(); }); },
        [shared, self](caf::close_atom) {
          shared->stop();
          self->quit();
        },
    };
  }

private:
  /// For benchmarks: with STREW_TIME_ACTORS set, an actor logs each 10 ms of a processor's time that it has used.
  template <class Step>
  void timed(const Step& step) {
    static const bool wanted = std::getenv("STREW_TIME_ACTORS") != nullptr;
    if (!wanted) return step();
    const duration before = thread_time();
    step();
    for (unlogged_ += thread_time() - before; unlogged_ >= 10ms; unlogged_ -= 10ms) {
      service_->log().info("10 ms for actor {}/{}", static_cast<int>(service_->self().role), service_->self().instance);
    }
  }

  void stop() {
    if (!service_) return;
    service_->stop();
    service_.reset();
    const std::lock_guard lock(owner_.mutex_);
    --owner_.running_;
    owner_.stopped_.notify_all();
  }

  caf_platform& owner_;
  std::unique_ptr<service> service_;
  duration unlogged_{};
};

instant caf_platform::now() {
  return system_.clock().now();
}

wall_time caf_platform::wall() {
  return to_micros(std::chrono::system_clock::now().time_since_epoch());
}

boot_time caf_platform::since_boot() {
  // Without the kernel's name for this boot, each start of the process counts as one.
  static const uint64_t boot = [this] {
    std::string name;
    return std::ifstream("/proc/sys/kernel/random/boot_id") >> name ? hash64(name) : seed();
  }();
  timespec uptime{};
  ::clock_gettime(CLOCK_BOOTTIME, &uptime);
  return {boot, (uptime.tv_sec * wall_second) + (uptime.tv_nsec / 1000)};
}

uint64_t caf_platform::seed() {
  // Not /dev/urandom: this must work when no descriptor is left.
  uint64_t value = 0;
  while (::getrandom(&value, sizeof(value), 0) != sizeof(value)) INVARIANT(errno == EINTR);
  return value;
}

std::unique_ptr<lane> caf_platform::make_lane(std::string_view name, unsigned threads) {
  return make_thread_lane(name, threads);
}

std::shared_ptr<port> caf_platform::launch(std::unique_ptr<service> actor) {
  auto state = std::make_shared<actor_state>(*this, std::move(actor));
  // An argument, not a capture: CAF dereferences a null tuple when it spawns a function without any.
  const auto behave = [](service_actor::pointer self, const std::shared_ptr<actor_state>& shared) {
    return shared->start(self, shared);
  };
  return std::make_shared<actor_port>(system_.spawn(behave, std::move(state)));
}

size_t caf_platform::running() const {
  const std::lock_guard lock(mutex_);
  return running_;
}

void caf_platform::await_stopped() {
  std::unique_lock lock(mutex_);
  stopped_.wait(lock, [this] { return running_ == 0; });
}

}  // namespace strew
