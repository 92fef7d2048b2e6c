#pragma once

// Ways for the tasks of one service to wait for each other.

#include "actors/framework/service.hpp"

namespace strew {

/// Wakes the tasks that wait for something to change. Check the condition in a loop around `wait`.
class wakeup {
public:
  explicit wakeup(service& owner) : owner_(owner) {}

  /// Until `notify`; or until `deadline`, and then it fails with `timeout`.
  task<> wait(instant deadline = instant::max());
  /// Waiters go on after the current step, in the order they came.
  void notify();

private:
  struct waiter;

  service& owner_;
  std::vector<std::shared_ptr<waiter>> waiters_;
};

/// Lets a bounded number of tasks through at a time, in the order they came.
class turnstile {
public:
  struct leave {
    void operator()(turnstile* gate) const;
  };
  /// A task's place, given up when it is dropped.
  using pass = std::unique_ptr<turnstile, leave>;

  explicit turnstile(service& owner, size_t places = 1) : owner_(owner), free_(places) {}

  task<pass> enter();
  size_t waiting() const { return queue_.size(); }

private:
  service& owner_;
  size_t free_;
  std::deque<wakeup> queue_;
};

/// Lets tasks through in the order they came, while their bytes together stay within a bound. One alone always fits.
class byte_gate {
public:
  struct leave {
    uint64_t bytes = 0;
    void operator()(byte_gate* gate) const;
  };
  using pass = std::unique_ptr<byte_gate, leave>;

  /// Gates of several actors share `most_bytes` by counting in one `all`. An empty gate always lets one through.
  byte_gate(service& owner, uint64_t most_bytes, std::atomic<uint64_t>& all)
      : line_(owner), freed_(owner), most_bytes_(most_bytes), all_(all) {}

  task<pass> enter(uint64_t bytes);

private:
  turnstile line_;
  wakeup freed_;
  uint64_t most_bytes_;
  std::atomic<uint64_t>& all_;
  uint64_t bytes_ = 0;
};

/// Runs one check for all the tasks that were waiting when it began. A task that comes later waits for the next, so
/// the result is never older than its call.
class shared_round {
public:
  shared_round(service& owner, std::function<task<>()> check) : owner_(owner), check_(std::move(check)) {}

  task<> join();

private:
  struct round {
    explicit round(service& owner) : finished(owner) {}
    wakeup finished;
    result<> outcome = done{};
  };

  task<> run();

  service& owner_;
  std::function<task<>()> check_;
  std::shared_ptr<round> next_;
  bool running_ = false;
};

/// Runs tasks side by side and yields their results as they come. Those still running when it is dropped go on, so
/// they must own what they use.
template <class T>
class gather {
public:
  struct arrival {
    size_t tag;
    result<T> outcome;
  };

  explicit gather(service& owner) : owner_(owner), state_(std::make_shared<state>(owner)) {}

  void add(size_t tag, task<T> work) {
    ++outstanding_;
    owner_.spawn(collect(state_, tag, std::move(work)));
  }

  /// Results not yet taken.
  size_t outstanding() const { return outstanding_; }

  /// Fails with `timeout` at the deadline, or at once if nothing is outstanding.
  task<arrival> next(instant deadline = instant::max()) {
    if (outstanding_ == 0) co_return fail(errc::timeout, "nothing is outstanding");
    while (state_->arrived.empty()) CO_OK(co_await state_->changed.wait(deadline));
    arrival first = std::move(state_->arrived.front());
    state_->arrived.pop_front();
    --outstanding_;
    co_return first;
  }

private:
  struct state {
    explicit state(service& owner) : changed(owner) {}
    std::list<arrival> arrived;
    wakeup changed;
  };

  static task<> collect(std::weak_ptr<state> into, size_t tag, task<T> work) {
    auto outcome = co_await std::move(work);
    if (const auto wanted = into.lock()) {
      wanted->arrived.push_back({tag, std::move(outcome)});
      wanted->changed.notify();
    }
    co_return done{};
  }

  service& owner_;
  std::shared_ptr<state> state_;
  size_t outstanding_ = 0;
};

}  // namespace strew
