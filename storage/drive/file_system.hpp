#pragma once

// The one seam between Strew and its disks. Every call may block, and any thread may make it.
// Failures are `full` (no space), `not_found`, `overloaded` (out of descriptors or memory) or `io`.

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <vector>

#include "codec/buffer.hpp"
#include "messages/error.hpp"
#include "messages/ids.hpp"

namespace strew {

class call_timer;

/// Whether a transfer goes through the system's cache. Only a large one of whole, aligned pages can bypass it.
enum class caching : uint8_t {
  needless,
  on_slow_disks,  ///< Needless on a disk whose calls are timed, and show that it is quick; otherwise wanted.
  wanted,
};

/// Smaller transfers cost little to copy, and are likely to be read again soon.
constexpr size_t min_uncached_bytes = size_t{128} << 10U;

/// An open file. Until `sync` succeeds, a power cut may keep any part of what was written, or none.
class disk_file {
public:
  virtual ~disk_file() = default;

  /// How many bytes were read: fewer than asked for only at the end of the file.
  virtual result<size_t> read(uint64_t offset, std::span<uint8_t> into, caching wish) = 0;
  /// Fills `into` if all of it is in the system's cache. Unlike the other calls, it never waits for the disk.
  virtual bool read_cached(uint64_t offset, std::span<uint8_t> into) = 0;
  /// Writes the parts one after another.
  virtual result<> write(uint64_t offset, std::span<const buffer> parts, caching wish) = 0;
  virtual result<> truncate(uint64_t size) = 0;
  /// Gives whole pages back to the file system; they then read as zeros. False if it cannot do that.
  virtual result<bool> punch(uint64_t offset, uint64_t length) = 0;
  virtual result<> sync() = 0;
  /// `not_found` once the file has no name.
  virtual result<uint64_t> size() = 0;
  /// Makes the next read of the range come from the disk itself. It may drop its neighbours too.
  virtual void drop_cache(uint64_t offset, uint64_t length) = 0;
  /// Has the system read the range into its cache, without waiting for that. It is for a read whose wish is
  /// `on_slow_disks`, so it does nothing if that read would bypass the cache.
  virtual void read_soon(uint64_t offset, uint64_t length) = 0;
  /// Whether reads may show writes that the disk has not got. It never waits for the disk.
  virtual bool may_have_unwritten() = 0;
};

/// A durable ordered map of bytes, for what can be rebuilt. Damage to it shows as `corrupt`.
class lookup_index {
public:
  using row = std::pair<std::string, std::string>;
  /// A key without a value is erased.
  using changes = std::map<std::string, std::optional<std::string>>;

  virtual ~lookup_index() = default;

  virtual result<std::optional<std::string>> get(const std::string& key) = 0;
  /// The value, if it is in memory. It never waits for the disk.
  virtual std::optional<std::string> get_cached(const std::string& key) = 0;
  /// In order, with from <= key < to.
  virtual result<std::vector<row>> scan(const std::string& from, const std::string& to, size_t limit) = 0;
  /// Durable on success. Through a crash it holds all of the changes or none. One thread at a time may write.
  virtual result<> write(const changes& batch) = 0;
  /// Gives the space of erased rows back. Counts as writing.
  virtual result<> compact() = 0;
  virtual uint64_t disk_bytes() = 0;
};

struct disk_space {
  uint64_t capacity_bytes = 0;
  uint64_t free_bytes = 0;
  bool read_only = false;
};

/// A mounted file system. Empty if it is not known.
struct disk_mount {
  std::string path{};
  uint64_t device = 0;
};

/// A directory, locked for as long as this lives. It stays the same directory if its path is given to another.
/// Names made, changed or removed are durable only after `sync`.
class disk_directory {
public:
  virtual ~disk_directory() = default;

  /// Sorted.
  virtual result<std::vector<std::string>> list() = 0;
  virtual result<uint64_t> size_of(const std::string& name) = 0;
  /// A file that may not be written is opened all the same, and its writes fail.
  virtual result<std::shared_ptr<disk_file>> open(const std::string& name) = 0;
  /// An empty file that only its owner can read, in place of any of that name.
  virtual result<std::shared_ptr<disk_file>> create(const std::string& name) = 0;
  virtual result<> rename(const std::string& from, const std::string& to) = 0;
  /// Removes a file or a folder, if there is one.
  virtual result<> remove(const std::string& name) = 0;
  virtual result<> sync() = 0;
  /// An index that does not exist is empty, and is made by its first write. It must not outlive the directory.
  /// It may lie outside the directory, under the drive's ID.
  virtual result<std::unique_ptr<lookup_index>> open_index(drive_id drive) = 0;
  /// Durably removes an index that is closed.
  virtual result<> remove_index(drive_id drive) = 0;

  /// Whether the path it was opened by still leads to it.
  virtual bool in_place() = 0;
  virtual bool is_mount_point() = 0;
  virtual result<disk_space> space() = 0;
};

class file_system {
public:
  virtual ~file_system() = default;

  /// Writes nothing. `not_found` if the path does not exist, `locked` if the directory is open elsewhere.
  /// `timer`, if there is one, times every call from here on.
  virtual result<std::unique_ptr<disk_directory>> open_directory(const std::string& path,
                                                                 const std::shared_ptr<call_timer>& timer) = 0;
  /// The mount that holds the path, or would if the path were made.
  virtual disk_mount find_mount(const std::string& path) = 0;
  /// Makes the directory and any missing parents, durably.
  virtual result<> make_directory(const std::string& path) = 0;
};

struct index_settings {
  std::string folder{};                   ///< Where the drives' indexes are kept, if not each on its own drive.
  size_t cache_bytes = size_t{2} << 20U;  ///< For each.
};

/// The machine's own disks, with RocksDB as the index.
std::unique_ptr<file_system> make_posix_file_system(index_settings indexes = {});

}  // namespace strew
