#pragma once

#include "storage/drive/drive_store.hpp"
#include "tests/support/fake_disk.hpp"
#include "tests/support/must.hpp"

namespace strew::test {

constexpr drive_identity test_identity{drive_layout, drive_id{11}, cluster_id{22}, 0x5a17};
constexpr uint64_t first_incarnation = 33;

/// Slices are told apart by a number, and their bytes follow from it.
slice_key numbered_key(uint64_t number);
put_slice numbered_slice(uint64_t number, size_t size);

/// A drive at one path of some file system, without a unit.
class drive_rig {
public:
  drive_rig(file_system& disks, std::string path) : disks_(disks), path_(std::move(path)) {}

  result<> format();
  /// Drops the open drive without settling it, as a crash does, and opens it again.
  result<> reopen();
  /// Settles it first.
  void close();

  drive_store* operator->() { return drive_.get(); }

  result<> put(uint64_t number, size_t size, bool use_reserve = false);
  result<buffer> get(uint64_t number, uint32_t offset = 0, uint32_t length = UINT32_MAX);
  result<> remove(const std::vector<uint64_t>& numbers);
  std::vector<slice_info> slices();
  result<> compact_fully();
  /// A whole pass; says how many slices are damaged.
  result<size_t> scrub();

  static record_ref record(uint64_t lineage, uint64_t generation = 1, uint64_t incarnation = first_incarnation);
  static write_record revision_of(const record_ref& record, revision which, size_t size, revision floor = {});
  result<> change(record_change change);
  result<record_status> status(const record_ref& record);

private:
  file_system& disks_;
  std::string path_;
  std::unique_ptr<drive_store> drive_;
  uint64_t spare_incarnation_ = 100;
};

/// A formatted, open drive on a fake disk.
struct fake_drive {
  explicit fake_drive(uint64_t seed = 1, uint64_t capacity = uint64_t{32} << 20U);

  fake_file_system disks;
  drive_rig drive{disks, "drive"};
  std::shared_ptr<fake_disk> disk;
};

}  // namespace strew::test
