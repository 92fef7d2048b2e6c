#include "actors/cli/tuning.hpp"

#include <sched.h>

#include <algorithm>
#include <ctime>
#include <filesystem>
#include <utility>

#ifdef STREW_TCMALLOC
#include <gperftools/malloc_extension.h>
#include <sys/mman.h>
#endif

namespace strew {
namespace {

#ifdef STREW_TCMALLOC
/// Grows the heap in huge pages. A request touches memory all over it, and page walks are slow in a virtual machine.
class huge_page_source final : public SysAllocator {
public:
  void* Alloc(size_t size, size_t* actual_size, size_t alignment) override {
    constexpr size_t huge_page_bytes = size_t{2} << 20U;
    if (actual_size == nullptr) return usual_->Alloc(size, actual_size, alignment);
    size = (size + huge_page_bytes - 1) / huge_page_bytes * huge_page_bytes;
    void* memory = usual_->Alloc(size, actual_size, std::max(alignment, huge_page_bytes));
    if (memory != nullptr) ::madvise(memory, *actual_size, MADV_HUGEPAGE);
    return memory;
  }

private:
  SysAllocator* usual_ = MallocExtension::instance()->GetSystemAllocator();
};
#endif

int usable_cores() {
  cpu_set_t cores;
  return ::sched_getaffinity(0, sizeof(cores), &cores) == 0 ? CPU_COUNT(&cores) : CPU_SETSIZE;
}

void schedule_all_threads(int policy) {
  const sched_param priority{};
  std::error_code failure;
  for (std::filesystem::directory_iterator thread("/proc/self/task", failure), end; !failure && thread != end;
       thread.increment(failure)) {
    ::sched_setscheduler(std::stoi(thread->path().filename()), policy, &priority);
  }
}

}  // namespace

process_tuner::process_tuner() : may_batch_(::sched_getscheduler(0) == SCHED_OTHER) {
#ifdef STREW_TCMALLOC
  // Most threads are lanes, which would each sit on memory that they have freed.
  constexpr size_t thread_cache_bytes_per_core = size_t{4} << 20U;
  auto& allocator = *MallocExtension::instance();
  allocator.SetNumericProperty("tcmalloc.max_total_thread_cache_bytes",
                               thread_cache_bytes_per_core * std::min(usable_cores(), 8));
  allocator.SetSystemAllocator(new huge_page_source);  // it serves until the process ends
#endif
}

void process_tuner::follow_load() {
  timespec used{};
  ::clock_gettime(CLOCK_PROCESS_CPUTIME_ID, &used);
  const duration cpu_time = std::chrono::seconds(used.tv_sec) + std::chrono::nanoseconds(used.tv_nsec);
  const instant now = std::chrono::steady_clock::now();
  const bool busy = 2 * (cpu_time - cpu_time_) > usable_cores() * (now - measured_at_);
  cpu_time_ = cpu_time;
  measured_at_ = now;
  if (may_batch_ && std::exchange(batching_, busy) != busy) schedule_all_threads(busy ? SCHED_BATCH : SCHED_OTHER);
}

}  // namespace strew
