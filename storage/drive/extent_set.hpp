#pragma once

#include <list>
#include <mutex>

#include "storage/drive/log_file.hpp"

namespace strew {

/// A drive's extent files. Only the one with the highest number may be appended to, or have a torn tail.
/// One thread at a time may use it; any may ask for a file.
class extent_set {
public:
  explicit extent_set(disk_directory& directory) : directory_(directory) {}

  /// Open files are kept, up to a bound. `not_found` for an extent that is gone.
  result<std::shared_ptr<disk_file>> file(uint32_t extent);
  /// Null unless it is open already.
  std::shared_ptr<disk_file> file_if_open(uint32_t extent);

  /// Takes note of a file that was found.
  void set_size(uint32_t extent, uint64_t bytes);
  /// Goes on appending to the last extent.
  void resume(log_writer last);
  /// No extent will get this number or a lower one.
  void skip_past(uint32_t extent) { highest_ = std::max(highest_, extent); }

  /// Closes the open extent to appends, and begins the next.
  result<> begin_next(const drive_identity& identity);
  /// One batch, in the open extent.
  result<std::vector<entry_span>> append(std::vector<new_entry> entries, uint64_t must_leave);
  /// Not the open one.
  result<> remove(uint32_t extent);

  /// Checks that the open extent, and in turn a few of the `others`, are still there and whole.
  result<> check_some(bool others);

  /// Null if the next batch needs a new one.
  log_writer* open_extent() { return open_ ? &*open_ : nullptr; }
  const std::map<uint32_t, uint64_t>& sizes() const { return sizes_; }
  uint64_t total_bytes() const { return total_bytes_; }

private:
  disk_directory& directory_;
  std::map<uint32_t, uint64_t> sizes_;
  uint64_t total_bytes_ = 0;
  uint32_t highest_ = 0;
  uint32_t last_checked_ = 0;
  std::optional<log_writer> open_;

  std::mutex mutex_;
  std::list<std::pair<uint32_t, std::shared_ptr<disk_file>>> files_;  ///< The last used first.
  uint64_t removals_ = 0;
};

}  // namespace strew
