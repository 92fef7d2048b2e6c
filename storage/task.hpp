#pragma once

// The one coroutine type. A task and all that it awaits run on one thread at a time.
//
// GCC 12 destroys some temporaries in a `co_await` expression twice. So no braced initialiser, lambda or `?:` may
// appear in a statement that awaits: name the value first. Lint checks this.

#include <coroutine>
#include <functional>
#include <vector>

#include "messages/error.hpp"

namespace strew {

/// Starts when awaited, and yields a `result<T>`. Destroying it destroys whatever it was waiting for.
template <class T = done>
class [[nodiscard]] task {
public:
  struct promise_type {
    struct resume_waiter : std::suspend_always {
      std::coroutine_handle<> await_suspend(std::coroutine_handle<promise_type> self) const noexcept {
        return self.promise().waiter;
      }
    };

    task get_return_object() { return task(std::coroutine_handle<promise_type>::from_promise(*this)); }
    std::suspend_always initial_suspend() const noexcept { return {}; }
    resume_waiter final_suspend() const noexcept { return {}; }
    void return_value(result<T> value) { outcome.emplace(std::move(value)); }
    void unhandled_exception() {
      try {
        throw;
      } catch (const std::exception& failure) {
        outcome.emplace(fail(errc::internal, failure.what()));
      }
    }

    std::optional<result<T>> outcome;
    bool started = false;
    std::coroutine_handle<> waiter = std::noop_coroutine();
  };

  task(task&& other) noexcept : handle_(std::exchange(other.handle_, nullptr)) {}
  task& operator=(task&& other) noexcept {
    std::swap(handle_, other.handle_);
    return *this;
  }
  ~task() {
    if (handle_) handle_.destroy();
  }

  /// Runs up to the first wait. The caller must then await the task, on every path.
  void start() {
    if (!std::exchange(handle_.promise().started, true)) handle_.resume();
  }

  // Running the task here, and not by transfer, keeps the stack flat in a loop of tasks that never wait.
  bool await_ready() {
    start();
    return handle_.done();
  }
  void await_suspend(std::coroutine_handle<> waiter) { handle_.promise().waiter = waiter; }
  result<T> await_resume() {
    auto& outcome = handle_.promise().outcome;
    if (!outcome) invariant_broken("a task has finished", __FILE__, __LINE__);
    return std::move(*outcome);
  }

private:
  explicit task(std::coroutine_handle<promise_type> handle) : handle_(handle) {}

  std::coroutine_handle<promise_type> handle_;
};

/// Runs `step(0)` to `step(count - 1)`, at most `width` at a time. After a failure it starts no more, waits for those
/// under way, and yields that failure.
task<> for_each_index(size_t count, size_t width, std::function<task<>(size_t)> step);

}  // namespace strew
