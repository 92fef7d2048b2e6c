#pragma once

#include "storage/drive/identity.hpp"
#include "storage/drive/record_store.hpp"
#include "storage/drive/slice_store.hpp"

namespace strew {

/// One open drive. It has no threads of its own: a unit gives it one to write slices, one to write records, and some
/// to read.
class drive_store {
public:
  /// Makes a blank directory a drive, all at once. Whatever an earlier drive left in it is removed.
  static result<> format(examined_drive& blank, const drive_identity& identity, uint64_t incarnation);

  /// Recovers a formatted drive. See `record_store::open` for `spare_incarnation`.
  static result<std::unique_ptr<drive_store>> open(examined_drive formatted, uint64_t spare_incarnation,
                                                   bool distrust_index = false);

  /// The same, but it writes nothing, and the drive takes no writes, for the reason `why`.
  static result<std::unique_ptr<drive_store>> open_to_read(examined_drive formatted, uint64_t spare_incarnation,
                                                           bool distrust_index, const std::string& why);

  drive_store(std::unique_ptr<disk_directory> directory, const drive_identity& identity, disk_space space);

  slice_store& slices() { return slices_; }
  record_store& records() { return records_; }
  drive_health& health() { return health_; }
  /// As it was when the drive was opened.
  const space_plan& sizes() const { return sizes_; }

  // For the thread that writes records.

  const drive_identity& identity() const { return identity_; }
  result<> join(cluster_id cluster);
  /// Checks and mends all but the slices, and says how much was damaged.
  result<uint32_t> scrub_records();

  // For the thread that writes slices.

  /// Writes, syncs and reads back a page.
  result<> test(uint64_t pattern);
  /// The same, of a drive that takes no writes: whether it is worth opening again. One that cannot be read
  /// either is given up for lost.
  result<> try_writing(uint64_t pattern);
  /// Checks that the drive is still where it was, and does what the slices have put off.
  result<> tend(bool in_use = true);

  // While no other thread uses the drive.

  /// Does all that was put off.
  void settle();

  // A drive whose write or sync failed is opened again. Nothing that the failure covered may count afterwards, whatever
  // the system shows.

  /// Before it is closed: cuts its logs back to their last good syncs.
  result<> disown_unsynced();
  /// Once it is open again: goes on in new files, since the names of the last ones may never have reached the disk.
  result<> renew_logs();

private:
  result<> write_test_page(const buffer& page);

  std::unique_ptr<disk_directory> directory_;
  drive_identity identity_;
  space_plan sizes_;
  drive_health health_;
  record_store records_;
  slice_store slices_;
};

}  // namespace strew
