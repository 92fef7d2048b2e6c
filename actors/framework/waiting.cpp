#include "actors/framework/waiting.hpp"

namespace strew {

struct wakeup::waiter {
  struct suspend : std::suspend_always {
    explicit suspend(waiter& target) : self(target) {}
    void await_suspend(std::coroutine_handle<> waiting) const { self.handle = waiting; }
    waiter& self;
  };

  void resume() {
    if (handle) std::exchange(handle, nullptr).resume();
  }

  std::coroutine_handle<> handle;
  bool notified = false;
};

task<> wakeup::wait(instant deadline) {
  const auto self = waiters_.emplace_back(std::make_shared<waiter>());
  auto& owner = owner_;  // once notified, this object may be gone
  std::optional<service::timer> timer;
  if (deadline != instant::max()) timer = owner.at(deadline, [self] { self->resume(); });
  co_await waiter::suspend(*self);
  if (timer) owner.cancel(*timer);
  if (self->notified) co_return done{};
  std::erase(waiters_, self);
  co_return fail(errc::timeout, "timed out");
}

void wakeup::notify() {
  for (auto& one : waiters_) {
    one->notified = true;
    owner_.soon([one = std::move(one)] { one->resume(); });
  }
  waiters_.clear();
}

void turnstile::leave::operator()(turnstile* gate) const {
  if (gate->queue_.empty()) {
    ++gate->free_;
  } else {
    gate->queue_.front().notify();
    gate->queue_.pop_front();
  }
}

task<turnstile::pass> turnstile::enter() {
  if (free_ > 0) {
    --free_;
  } else {
    CO_OK(co_await queue_.emplace_back(owner_).wait());
  }
  co_return pass(this);
}

void byte_gate::leave::operator()(byte_gate* gate) const {
  gate->bytes_ -= bytes;
  gate->all_ -= bytes;
  gate->freed_.notify();
}

task<byte_gate::pass> byte_gate::enter(uint64_t bytes) {
  CO_TRY(const auto first_in_line, co_await line_.enter());
  while (bytes_ > 0 && all_ + bytes > most_bytes_) CO_OK(co_await freed_.wait());
  bytes_ += bytes;
  all_ += bytes;
  co_return pass(this, leave{bytes});
}

task<> shared_round::join() {
  if (!next_) next_ = std::make_shared<round>(owner_);
  const auto mine = next_;
  if (!std::exchange(running_, true))
    owner_.soon([this] { owner_.keep_running("a shared check", [this] { return run(); }); });
  CO_OK(co_await mine->finished.wait());
  co_return mine->outcome;
}

task<> shared_round::run() {
  while (next_) {
    const auto current = std::exchange(next_, nullptr);
    current->outcome = co_await check_();
    current->finished.notify();
  }
  running_ = false;
  co_return done{};
}

}  // namespace strew
