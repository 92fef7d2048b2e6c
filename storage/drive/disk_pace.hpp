#pragma once

// Whether a disk is so quick that large transfers do better to bypass the system's cache. Copying into fresh pages of
// that cache costs more time than such a disk takes. A hard disk needs the cache, and the reading ahead that it allows.

#include <mutex>

#include "storage/time.hpp"

namespace strew {

/// Any thread may use it.
class disk_pace {
public:
  /// No platter syncs this soon several times in a row.
  static constexpr duration quick_sync = 2ms;
  static constexpr unsigned quick_syncs_needed = 5;
  /// Quick syncs may be a controller's doing, or those of a volume with a low limit on its rate. So the cache is used
  /// again for a while if hardly any of the latest reads were quicker than SATA.
  static constexpr uint64_t quick_bytes_per_second = 600'000'000;
  static constexpr unsigned reads_judged = 256;
  static constexpr unsigned quick_reads_needed = 16;
  static constexpr duration second_chance_after = 5min;

  /// Only of a sync that had something to write.
  void note_sync(duration took);
  /// Only of a read that bypassed the cache.
  void note_read(uint64_t bytes, duration took, instant now);
  bool outruns_cache(instant now) const;

private:
  mutable std::mutex mutex_;
  unsigned quick_syncs_ = 0;  ///< It stays once it is enough, since any disk syncs slowly under load.
  unsigned reads_ = 0;
  unsigned quick_reads_ = 0;
  instant slow_until_ = instant::min();
};

}  // namespace strew
