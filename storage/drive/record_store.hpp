#pragma once

#include <set>
#include "storage/drive/drive_health.hpp"
#include "storage/drive/record_batch.hpp"

namespace strew {

/// A drive's records: one small log, replayed whole at opening and rewritten when it is mostly dead.
/// What it answers is always durable.
class record_store {
public:
  /// One record at one moment. Its slices stay readable whatever happens to the log.
  struct snapshot {
    record_table::row row{};
    std::shared_ptr<disk_file> file{};
  };

  struct usage {
    uint64_t file_bytes = 0;
    uint64_t dead_bytes = 0;
    uint64_t spare_bytes = 0;  ///< Of outworn logs, kept to be written over.
  };

  /// Makes the first log. That is the moment at which a directory becomes a drive.
  static result<> create(disk_directory& directory, const drive_identity& identity, uint64_t incarnation);

  record_store(disk_directory& directory, drive_health& health) : directory_(directory), health_(health) {}

  /// `logs` are the numbers of the files found, rising. If anything acknowledged may be missing from them, the drive
  /// takes `spare_incarnation` for good. If the drive's health allows no writes, none is made.
  result<> open(const drive_identity& identity, const std::vector<uint32_t>& logs, uint64_t spare_incarnation);

  // From memory, for any thread.

  uint64_t incarnation() const { return self_.incarnation; }
  result<snapshot> find(const record_ref& record, uint8_t position) const;
  result<record_status> status(const record_ref& record, uint8_t position) const;
  std::vector<list_records::entry> list() const;
  std::vector<record_ref> generations(uint64_t lineage) const;
  usage used() const;

  // For any thread that may block.

  /// The status with its slices. Those that are damaged, or beyond what a message holds, are left empty.
  /// The others may omit what they share with `base`.
  record_status load(const snapshot& record, const revision& base = {});

  // For the one thread that writes.

  /// Carries out the changes with one sync, and says how each went. Up to `most_ahead` bytes may be zeroed for the
  /// batches to come, since a sync that does not grow its file takes half as long.
  std::vector<result<>> apply(const std::vector<record_change>& changes, uint64_t most_ahead = 0);
  /// Rewrites the log if more than half of it, and more than `slack_bytes`, is dead. The old file is kept for the
  /// next time.
  result<> recycle(uint64_t slack_bytes);
  /// The same, but counts what was kept as dead, and gives it back.
  result<> compact(uint64_t slack_bytes);
  /// Reads the whole log from the disk, and says how much is damaged. Entries that memory still has are restored.
  result<uint32_t> scrub();
  result<> relabel(const drive_identity& identity);
  /// Checks that the file is still there, and brings one label up to date.
  result<> tend();
  /// See `log_writer::disown_unsynced`.
  result<> disown_unsynced() { return log_ ? log_->disown_unsynced() : done{}; }

private:
  /// Null for a record never heard of. The caller holds the mutex.
  result<const record_table::row*> row_of(const record_ref& record, uint8_t position) const;
  result<> rewrite(log_label label, uint32_t number, bool recycling = false);
  result<log_writer> begin_draft(log_name name, const log_label& label, bool recycling);
  result<> drop_outworn();
  result<record_table> copy_into(log_writer& draft);
  result<> append(std::vector<new_entry> entries, uint64_t most_ahead = 0);
  result<> room_to_follow(const record_change& change);
  result<> check_base(const record_change& change) const;
  record_table copy_of_table() const;
  void publish_usage();

  disk_directory& directory_;
  drive_health& health_;
  member self_;
  uint16_t layout_ = 0;                ///< The least that its labels must state.
  std::optional<log_writer> log_;      ///< None if the drive was opened only to be read.
  std::set<uint64_t> doubtful_;        ///< Then: the lineages with a revision that may be only in the system's cache.
  std::optional<log_writer> outworn_;  ///< Its file has the next log's draft name.
  std::map<uint64_t, uint64_t> refused_bytes_;  ///< By lineage: the size of a write that found no room.

  mutable std::mutex mutex_;  ///< Guards the rest, and is never held while the disk works.
  record_table table_;
  std::shared_ptr<disk_file> file_;
  usage usage_;
};

}  // namespace strew
