#pragma once

#include <algorithm>
#include "actors/framework/waiting.hpp"

namespace strew {

/// Gathers the changes that arrive while a batch is being written, and writes them as the next.
template <class Change>
class batch_queue {
public:
  using outcomes = std::vector<result<>>;

  struct bounds {
    size_t batch_changes = 0;
    uint64_t batch_bytes = 0;  ///< A batch ends with the change that reaches this.
    size_t waiting_changes = 0;
    uint64_t waiting_bytes = 0;
  };

  using taker = std::function<std::vector<Change>()>;

  /// `write` takes the batch once the disk may be used, so that it has all that came meanwhile.
  batch_queue(service& owner, bounds limits, std::function<task<outcomes>(taker)> write)
      : owner_(owner), limits_(limits), write_(std::move(write)), urged_(owner) {}

  /// Yields once the change is durable. With `patience`, it waits that long for a batch that is written anyway.
  /// It joins the waiting changes that have the same `kin`, if that is not zero, so that they lie and end together.
  task<> add(Change change, uint64_t bytes, duration patience = {}, uint64_t kin = 0) {
    if (refusal_) co_return *refusal_;
    if (waiting_.size() >= limits_.waiting_changes || waiting_bytes_ >= limits_.waiting_bytes) {
      co_return fail(errc::overloaded, "too many writes are waiting for the drive");
    }
    const auto mine = std::make_shared<waiter>(owner_, std::move(change), bytes);
    mine->kin = kin;
    const auto last_alike =
        kin == 0 ? waiting_.rend() : std::ranges::find(waiting_.rbegin(), waiting_.rend(), kin, &waiter::kin);
    waiting_.insert(last_alike == waiting_.rend() ? waiting_.end() : last_alike.base(), mine);
    waiting_bytes_ += bytes;
    due_ = std::min(due_, owner_.now() + (waiting_bytes_ < limits_.batch_bytes ? patience : duration()));
    urged_.notify();
    if (!std::exchange(running_, true))
      owner_.soon([this] { owner_.keep_running("writing to a drive", [this] { return run(); }); });
    CO_OK(co_await mine->finished.wait());
    co_return mine->outcome;
  }

  /// While there is a refusal, it is the answer to every change that is not being written already.
  void refuse(std::optional<error> refusal) {
    refusal_ = std::move(refusal);
    if (!refusal_) return;
    for (const auto& one : std::exchange(waiting_, {})) {
      one->outcome = *refusal_;
      one->finished.notify();
    }
    waiting_bytes_ = 0;
  }

  void set_batch_bytes(uint64_t bytes) { limits_.batch_bytes = bytes; }

  /// The next batch begins no sooner than this.
  void defer_until(instant time) {
    deferred_until_ = time;
    urged_.notify();
  }
  uint64_t waiting_bytes() const { return waiting_bytes_; }

private:
  struct waiter {
    waiter(service& owner, Change what, uint64_t size) : change(std::move(what)), bytes(size), finished(owner) {}
    Change change;
    uint64_t bytes;
    uint64_t kin = 0;
    wakeup finished;
    result<> outcome = done{};
  };

  instant start_time() const { return std::max(due_, deferred_until_); }

  task<> run() {
    while (!waiting_.empty()) {
      while (!waiting_.empty() && owner_.now() < start_time()) std::ignore = co_await urged_.wait(start_time());
      std::vector<std::shared_ptr<waiter>> taken;
      const taker take = [&] { return take_batch(taken); };
      const auto written = co_await write_(take);
      if (taken.empty() && !written) take();
      for (size_t i = 0; i < taken.size(); ++i) {
        taken[i]->outcome = written ? (*written)[i] : written.error();
        taken[i]->finished.notify();
      }
    }
    due_ = instant::max();
    running_ = false;
    co_return done{};
  }

  std::vector<Change> take_batch(std::vector<std::shared_ptr<waiter>>& taken) {
    std::vector<Change> changes;
    uint64_t bytes = 0;
    for (; !waiting_.empty() && changes.size() < limits_.batch_changes && bytes < limits_.batch_bytes;
         waiting_.pop_front()) {
      bytes += waiting_.front()->bytes;
      changes.push_back(std::move(waiting_.front()->change));
      taken.push_back(std::move(waiting_.front()));
    }
    waiting_bytes_ -= bytes;
    if (waiting_.empty()) due_ = instant::max();
    return changes;
  }

  service& owner_;
  bounds limits_;
  std::function<task<outcomes>(taker)> write_;
  std::deque<std::shared_ptr<waiter>> waiting_;
  uint64_t waiting_bytes_ = 0;
  instant due_ = instant::max();
  instant deferred_until_{};
  std::optional<error> refusal_;
  wakeup urged_;
  bool running_ = false;
};

}  // namespace strew
