#include "storage/drive/rocks_threads.hpp"

#include <pthread.h>
#include <rocksdb/env.h>

#include <algorithm>
#include <condition_variable>
#include <list>
#include <mutex>
#include <thread>

namespace strew {
namespace {

struct rocks_job {
  void (*run)(void*);
  void* argument;
  void* tag;
  void (*cancel)(void*);
};

/// RocksDB bounds the queue: it schedules only as many jobs as it is allowed to run at once.
class rocks_worker {
public:
  explicit rocks_worker(const char* name) : thread_([this, name] { work(name); }) {}
  ~rocks_worker() {
    {
      const std::lock_guard lock(mutex_);
      stopping_ = true;
    }
    changed_.notify_one();
    thread_.join();
  }

  void add(rocks_job job) {
    const std::lock_guard lock(mutex_);
    jobs_.push_back(job);
    changed_.notify_one();
  }

  int cancel(void* tag) {
    std::list<rocks_job> cancelled;
    {
      const std::lock_guard lock(mutex_);
      const auto tagged = std::ranges::stable_partition(jobs_, [tag](const rocks_job& job) { return job.tag != tag; });
      cancelled.splice(cancelled.end(), jobs_, tagged.begin(), tagged.end());
    }
    for (const auto& job : cancelled) {
      if (job.cancel != nullptr) job.cancel(job.argument);
    }
    return static_cast<int>(cancelled.size());
  }

private:
  void work(const char* name) {
    pthread_setname_np(pthread_self(), name);
    std::unique_lock lock(mutex_);
    while (true) {
      changed_.wait(lock, [this] { return stopping_ || !jobs_.empty(); });
      if (jobs_.empty()) return;
      const auto job = jobs_.front();
      jobs_.pop_front();
      lock.unlock();
      job.run(job.argument);
      lock.lock();
    }
  }

  std::mutex mutex_;
  std::condition_variable changed_;
  std::list<rocks_job> jobs_;
  bool stopping_ = false;
  std::thread thread_;
};

class private_env final : public rocksdb::EnvWrapper {
public:
  private_env() : EnvWrapper(Default()) {}

  const char* Name() const override { return "strew"; }

  void Schedule(void (*run)(void*), void* argument, Priority pool, void* tag, void (*cancel)(void*)) override {
    worker(pool).add({run, argument, tag, cancel});
  }
  int UnSchedule(void* tag, Priority pool) override {
    return GetBackgroundThreads(pool) == 0 ? 0 : worker(pool).cancel(tag);
  }
  int GetBackgroundThreads(Priority pool) override { return pool == HIGH || pool == LOW ? 1 : 0; }
  void SetBackgroundThreads(int /*number*/, Priority /*pool*/) override {}
  void IncBackgroundThreadsIfNeeded(int /*number*/, Priority /*pool*/) override {}
  unsigned GetThreadPoolQueueLen(Priority /*pool*/) const override { return 0; }
  int ReserveThreads(int /*number*/, Priority /*pool*/) override { return 0; }
  int ReleaseThreads(int /*number*/, Priority /*pool*/) override { return 0; }

  rocksdb::Status LockFile(const std::string& /*name*/, rocksdb::FileLock** lock) override {
    *lock = nullptr;
    return {};
  }

private:
  rocks_worker& worker(Priority pool) { return pool == HIGH ? flushes_ : compactions_; }

  rocks_worker flushes_{"index flush"};
  rocks_worker compactions_{"index compact"};
};

}  // namespace

std::unique_ptr<rocksdb::Env> make_private_rocks_env() {
  return std::make_unique<private_env>();
}

}  // namespace strew
