#include "actors/framework/scheduler.hpp"

#include <caf/actor_system.hpp>
#include <caf/actor_system_config.hpp>
#include <caf/policy/work_sharing.hpp>
#include <caf/scheduler/coordinator.hpp>
#include <caf/scoped_execution_unit.hpp>

#include "storage/time.hpp"

namespace strew {
namespace {

/// Messages that an actor takes on a worker before it lets others run.
constexpr size_t messages_per_turn = 16;
/// A thread begins no further step after this long, since its own work is waiting.
constexpr duration longest_loan = 2ms;

thread_local lent_thread* lent_now = nullptr;

/// CAF's work sharing, whose idle workers sleep where work stealing has them poll, with the workers lent too.
struct lending_policy : caf::policy::work_sharing {
  template <class Coordinator>
  void central_enqueue(Coordinator* self, caf::resumable* job) {
    if (!lent_thread::keep(self->system(), job)) enqueue(self, job);
  }

  template <class Worker>
  caf::resumable* dequeue(Worker* self) {
    thread_local lent_thread worker(lent_thread::for_users);
    worker.run();
    return work_sharing::dequeue(self);
  }
};

}  // namespace

void use_lent_threads(caf::actor_system_config& config) {
  config.set("scheduler.max-throughput", int64_t{messages_per_turn});
  config.module_factories.emplace_back(
      [](caf::actor_system& system) { return caf::scheduler::coordinator<lending_policy>::make(system, {}); });
}

lent_thread::lent_thread(choice takes, std::function<void()> on_woken)
    : takes_(takes), on_woken_(std::move(on_woken)), outer_(std::exchange(lent_now, this)) {}

lent_thread::~lent_thread() {
  lent_now = outer_;
  hand_over();
}

bool lent_thread::for_users(const frame& message) {
  const auto serves_users = [](role one) { return one == role::client || one == role::catalog || one == role::unit; };
  // A background sender may go on for long, and nobody else could run the actor meanwhile.
  return serves_users(message.to.role) && (serves_users(message.from.role) || message.from.role == role::gateway);
}

lent_thread::delivery::delivery(const frame& message) {
  if (lent_now != nullptr && lent_now->takes_(message)) lent_now->delivering_to_ = message.to.role;
}

lent_thread::delivery::~delivery() {
  if (lent_now != nullptr) lent_now->delivering_to_.reset();
}

bool lent_thread::keep(caf::actor_system& system, caf::resumable* actor) {
  lent_thread* self = lent_now;
  if (self == nullptr || !self->delivering_to_ || (self->system_ != nullptr && self->system_ != &system)) return false;
  self->system_ = &system;
  self->line_up(actor, self->delivering_to_ == role::catalog);
  if (self->woken_.size() == 1 && !self->running_ && self->on_woken_) self->on_woken_();
  return true;
}

// A catalog's step may be part of a fold, so it comes only when no unit or client is waiting for this thread.
void lent_thread::line_up(caf::resumable* actor, bool catalog) {
  woken_.insert(woken_.end() - (catalog ? 0 : catalogs_), actor);
  if (catalog) ++catalogs_;
}

void lent_thread::run() {
  if (woken_.empty()) return;
  running_ = true;
  caf::scoped_execution_unit here(system_);
  for (const instant end = std::chrono::steady_clock::now() + longest_loan;
       !woken_.empty() && std::chrono::steady_clock::now() < end;) {
    const bool catalog = woken_.size() == catalogs_;
    caf::resumable* actor = woken_.front();
    woken_.pop_front();
    if (catalog) --catalogs_;
    if (actor->resume(&here, 1) == caf::resumable::resume_later) {
      line_up(actor, catalog);
    } else {
      intrusive_ptr_release(actor);
    }
  }
  running_ = false;
  hand_over();
}

void lent_thread::hand_over() {
  for (; !woken_.empty(); woken_.pop_front()) system_->scheduler().enqueue(woken_.front());
  catalogs_ = 0;
}

}  // namespace strew
