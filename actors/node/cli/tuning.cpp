#include "actors/node/cli/tuning.hpp"

#include <sched.h>

#ifdef STREW_TCMALLOC
#include <gperftools/malloc_extension.h>
#include <sys/mman.h>

#include <algorithm>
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

}  // namespace

void tune_process() {
  // A thread that is woken then lets its waker finish, so work moves between threads in batches. Priority is the same.
  const sched_param priority{};
  if (::sched_getscheduler(0) == SCHED_OTHER) ::sched_setscheduler(0, SCHED_BATCH, &priority);
#ifdef STREW_TCMALLOC
  MallocExtension::instance()->SetSystemAllocator(new huge_page_source);  // it serves until the process ends
#endif
}

}  // namespace strew
