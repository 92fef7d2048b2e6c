#pragma once

// Disks in memory that are as unkind as real ones may be. For one thread.

#include <functional>
#include <set>

#include "storage/drive/file_system.hpp"
#include "storage/random.hpp"
#include "storage/time.hpp"

namespace strew::test {

/// One file: what reads see, what the platter holds, and the writes between the two.
struct fake_file {
  static constexpr size_t sector_bytes = 512;

  struct change {
    uint64_t offset = 0;
    std::string bytes{};  ///< None: the file is truncated at `offset`.
  };

  std::string cached;
  std::string durable;
  std::vector<change> unsynced;
  std::set<uint64_t> bad_pages;  ///< Unreadable until written again.
  std::set<uint64_t> holes;      ///< Pages that take no room.
  bool cache_lies = false;       ///< A sync failed, and the cache kept what the platter never got.

  void write(change next);
  void sync();
  /// Each unsynced change reaches the platter whole, in part, garbled or not at all. Says whether any fell short.
  bool sync_badly(random_source& random);
};

/// One directory on a device of its own.
class fake_disk : public std::enable_shared_from_this<fake_disk> {
public:
  static constexpr uint64_t default_capacity = uint64_t{256} << 20U;

  /// Set these at will.
  struct faults {
    bool reads_fail = false;
    bool writes_fail = false;
    bool syncs_fail = false;
    bool read_only = false;       ///< As it is mounted.
    bool cache_is_stuck = false;  ///< Nothing can be dropped from it.
    bool reads_are_cached = false;
    bool cannot_punch = false;
    bool index_damaged = false;  ///< Until the index is removed.
    uint64_t foreign_bytes = 0;  ///< Taken by someone else.
    /// After this many more changes, the process that has the directory open dies.
    std::optional<unsigned> steps_to_live{};
  };

  /// How often things happened.
  struct counts {
    uint64_t reads = 0;
    uint64_t changes = 0;
    uint64_t syncs = 0;
    uint64_t torn_files = 0;
    uint64_t lost_names = 0;
    uint64_t failed_reads = 0;
    uint64_t failed_writes = 0;
    uint64_t failed_syncs = 0;
    uint64_t refused_for_space = 0;
    uint64_t index_rebuilds = 0;
    uint64_t holes_punched = 0;
    uint64_t uncached_bytes = 0;  ///< Read or written.
    // What a hard disk would have had to do.
    uint64_t moves = 0;
    uint64_t read_bytes = 0;
    uint64_t written_bytes = 0;
    uint64_t index_rows = 0;  ///< Looked up or listed.

    /// At a hundred moves or 200 MB a second.
    duration busy() const { return (moves * 10ms) + ((read_bytes + written_bytes) * 5ns); }
  };

  explicit fake_disk(uint64_t seed, uint64_t capacity_bytes = default_capacity)
      : random_(seed), capacity_(capacity_bytes) {}

  faults inject;
  counts seen;

  /// Every open handle fails from now on, and the lock is free. What was written stays in the cache.
  void kill_process();
  /// The same, and what was not synced is dropped, torn or kept, each write and each name by chance.
  void cut_power();
  /// Whether `steps_to_live` has run out since this was last asked.
  bool take_death() { return std::exchange(died_, false); }

  // What someone else does to the directory, durably.

  std::vector<std::string> names() const;
  /// The first name that begins so, or none.
  std::optional<std::string> name_like(std::string_view prefix) const;
  fake_file& file(const std::string& name) { return *names_.at(name); }
  void add_file(const std::string& name, std::string_view bytes);
  void erase(const std::string& name);
  void shorten(const std::string& name, uint64_t size);
  /// Changes every byte of the range that exists.
  void rot(const std::string& name, uint64_t offset, size_t length = 1);
  /// Changes the byte at `offset` in each stored copy of `bytes`, and says how many there were.
  size_t rot_copies(std::string_view bytes, size_t offset = 0);

  uint64_t used_bytes() const;
  uint64_t capacity_bytes() const { return capacity_; }

  /// `locked` while an earlier one lives. `in_place` answers the question of that name.
  result<std::unique_ptr<disk_directory>> open(std::function<bool()> in_place);

private:
  class file_handle;
  class index_handle;
  class directory_handle;
  using name_map = std::map<std::string, std::shared_ptr<fake_file>>;

  /// `file` takes the name `to`, if there is one, and `from` is no name any more.
  struct name_change {
    std::string from;
    std::string to;
    std::shared_ptr<fake_file> file;
    void apply(name_map& names) const;
  };

  result<> begin_read(uint64_t life);
  result<> begin_change(uint64_t life, uint64_t more_bytes = 0);
  void change_name(name_change change);
  void move_arm(const fake_file& file, uint64_t from, uint64_t to);
  uint64_t free_bytes() const;

  random_source random_;
  uint64_t capacity_;
  name_map names_;
  name_map durable_names_;
  std::vector<name_change> unsynced_names_;
  std::map<std::string, std::string> index_;
  uint64_t index_bytes_ = 0;
  uint64_t life_ = 0;  ///< Handles of an earlier one are dead.
  bool locked_ = false;
  bool died_ = false;
  std::pair<const fake_file*, uint64_t> arm_{};
};

/// Paths, each with a disk or none.
class fake_file_system : public file_system {
public:
  explicit fake_file_system(uint64_t seed, uint64_t capacity_bytes = fake_disk::default_capacity)
      : random_(seed), capacity_(capacity_bytes) {}

  result<std::unique_ptr<disk_directory>> open_directory(const std::string& path,
                                                         const std::shared_ptr<call_timer>& timer) override;
  disk_mount find_mount(const std::string& /*path*/) override { return {}; }
  result<> make_directory(const std::string& path) override;

  /// Null if the path is absent.
  std::shared_ptr<fake_disk> at(const std::string& path) const;
  /// Puts a disk at the path, or none, and returns the one that was there.
  std::shared_ptr<fake_disk> mount(const std::string& path, std::shared_ptr<fake_disk> disk);
  /// Mounts an empty disk.
  std::shared_ptr<fake_disk> replace(const std::string& path);

  /// The timer with which the path was last opened, or null. Calls here take no time: whoever delays them tells it.
  std::shared_ptr<call_timer> timer_at(const std::string& path) const;

  const std::map<std::string, std::shared_ptr<fake_disk>>& disks() const { return disks_; }

private:
  random_source random_;
  uint64_t capacity_;
  std::map<std::string, std::shared_ptr<fake_disk>> disks_;
  std::map<std::string, std::weak_ptr<call_timer>> timers_;
};

}  // namespace strew::test
