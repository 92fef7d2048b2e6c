#pragma once

#include <functional>

#include "storage/drive/entry_format.hpp"
#include "storage/drive/file_system.hpp"

namespace strew {

struct found_entry {
  log_entry header;
  entry_span span;
};

struct scan_bounds {
  uint64_t salt = 0;
  uint64_t from = labels_bytes;  ///< The start of a batch.
  uint64_t synced = 0;           ///< The file is known to have been durable up to here.
};

struct scan_outcome {
  uint64_t end = 0;      ///< Where the next batch belongs. Anything beyond is a torn tail.
  bool damaged = false;  ///< Entries that had been durable may be missing.
};

/// Visits the entries of a log file in order, going on past damage. A last batch that is not known to have been
/// durable is visited only if all of it is intact, payloads included. Other payloads are not read.
result<scan_outcome> scan_log(disk_file& file, const scan_bounds& bounds,
                              const std::function<result<>(const found_entry&)>& visit);

}  // namespace strew
