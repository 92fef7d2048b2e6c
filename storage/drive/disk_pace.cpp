#include "storage/drive/disk_pace.hpp"

namespace strew {

void disk_pace::note_sync(duration took) {
  const std::lock_guard lock(mutex_);
  if (quick_syncs_ < quick_syncs_needed) quick_syncs_ = took < quick_sync ? quick_syncs_ + 1 : 0;
}

void disk_pace::note_read(uint64_t bytes, duration took, instant now) {
  const bool quick = took < std::chrono::microseconds(bytes * wall_second / quick_bytes_per_second);
  const std::lock_guard lock(mutex_);
  if (quick) ++quick_reads_;
  if (++reads_ < reads_judged) return;
  if (quick_reads_ < quick_reads_needed) slow_until_ = now + second_chance_after;
  reads_ = 0;
  quick_reads_ = 0;
}

bool disk_pace::outruns_cache(instant now) const {
  const std::lock_guard lock(mutex_);
  return quick_syncs_ == quick_syncs_needed && now >= slow_until_;
}

}  // namespace strew
