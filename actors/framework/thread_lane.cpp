#include "actors/framework/thread_lane.hpp"

#include <pthread.h>

#include <condition_variable>
#include <deque>
#include <mutex>
#include <string>
#include <system_error>
#include <thread>
#include <vector>

namespace strew {
namespace {

class thread_lane final : public lane {
public:
  static constexpr size_t max_thread_name = 15;

  thread_lane(std::string_view name, unsigned threads) : name_(name.substr(0, max_thread_name)), limit_(threads) {}

  ~thread_lane() override {
    {
      const std::lock_guard lock(mutex_);
      stopping_ = true;
    }
    changed_.notify_all();
    for (auto& thread : threads_) thread.join();
  }

  void run(std::function<void()> job) override {
    {
      const std::lock_guard lock(mutex_);
      if (jobs_.size() >= idle_ && threads_.size() < limit_) add_thread();
      jobs_.push_back(std::move(job));
    }
    changed_.notify_one();
  }

private:
  /// Throws only if there is then no thread at all, and the job is not taken.
  void add_thread() {
    try {
      threads_.emplace_back([this] { work(); });
    } catch (const std::system_error&) {
      if (threads_.empty()) throw;
    }
  }

  void work() {
    pthread_setname_np(pthread_self(), name_.c_str());
    while (const auto job = take()) job();
  }

  std::function<void()> take() {
    std::unique_lock lock(mutex_);
    ++idle_;
    changed_.wait(lock, [this] { return stopping_ || !jobs_.empty(); });
    --idle_;
    if (stopping_) return nullptr;
    auto job = std::move(jobs_.front());
    jobs_.pop_front();
    return job;
  }

  std::string name_;
  unsigned limit_;
  std::mutex mutex_;
  std::condition_variable changed_;
  std::deque<std::function<void()>> jobs_;
  std::vector<std::thread> threads_;
  size_t idle_ = 0;
  bool stopping_ = false;
};

}  // namespace

std::unique_ptr<lane> make_thread_lane(std::string_view name, unsigned threads) {
  return std::make_unique<thread_lane>(name, threads);
}

}  // namespace strew
