#include "tests/storage/drive/drive_rig.hpp"

#include "tests/support/bytes.hpp"

namespace strew::test {

slice_key numbered_key(uint64_t number) {
  return {.column = {static_cast<group_id>(number % 2), 3},
          .segment = {.blob = {bucket_id{7}, number << 23U, number}},
          .k = static_cast<uint8_t>(number % 5 == 0 ? 2 : 4)};
}

put_slice numbered_slice(uint64_t number, size_t size) {
  return {.drive = test_identity.drive,
          .info = {.key = numbered_key(number), .m = 2, .segment_size = static_cast<uint32_t>(size * 4)},
          .bytes = random_bytes(size, number)};
}

result<> drive_rig::format() {
  drive_.reset();
  TRY_OK(disks_.make_directory(path_));
  TRY(auto examined, examine_drive(disks_, path_));
  if (!examined.identity) TRY_OK(drive_store::format(examined, test_identity, first_incarnation));
  TRY(drive_, drive_store::open(std::move(examined), ++spare_incarnation_));
  return done{};
}

result<> drive_rig::reopen() {
  const bool distrust = drive_ && drive_->health().now().index_damaged;
  drive_.reset();
  TRY(auto examined, examine_drive(disks_, path_));
  TRY(drive_, drive_store::open(std::move(examined), ++spare_incarnation_, distrust));
  return done{};
}

void drive_rig::close() {
  drive_->settle();
  drive_.reset();
}

result<> drive_rig::put(uint64_t number, size_t size, bool use_reserve) {
  auto request = numbered_slice(number, size);
  request.claim = use_reserve ? space_claim::deleting : space_claim::ordinary;
  return drive_->slices().apply({request}).front();
}

result<buffer> drive_rig::get(uint64_t number, uint32_t offset, uint32_t length) {
  TRY(const auto place, drive_->slices().locate(numbered_key(number)));
  TRY(auto read, std::move(drive_->slices().read(std::array{wanted_range{place, offset, length}}).front()));
  return read.bytes;
}

result<> drive_rig::remove(const std::vector<uint64_t>& numbers) {
  remove_slices request;
  for (const uint64_t number : numbers) request.keys.push_back(numbered_key(number));
  return drive_->slices().apply({request}).front();
}

std::vector<slice_info> drive_rig::slices() {
  return must(drive_->slices().list({}, {.column = {group_id{UINT32_MAX}, 0}}, SIZE_MAX));
}

result<> drive_rig::compact_fully() {
  for (int step = 0; step < 10'000; ++step) {
    TRY(const bool more, drive_->slices().compact(true));
    if (!more) return drive_->records().compact(0);
  }
  return fail(errc::internal, "compaction does not end");
}

result<size_t> drive_rig::scrub() {
  TRY_OK(drive_->slices().begin_scrub(1));
  size_t damaged = 0;
  while (drive_->slices().used().unscrubbed_bytes > 0) {
    TRY(const auto found, drive_->slices().scrub(100'000));
    for (const auto& slice : found.slices) damaged += slice.info.corrupt ? 1 : 0;
    TRY_OK(drive_->slices().record(found));
  }
  return damaged;
}

record_ref drive_rig::record(uint64_t lineage, uint64_t generation, uint64_t incarnation) {
  return {lineage, generation, {{test_identity.drive, incarnation}, {drive_id{12}, 1}, {drive_id{13}, 1}}, 1, 1};
}

write_record drive_rig::revision_of(const record_ref& record, revision which, size_t size, revision floor) {
  const auto bytes = random_bytes(size, mix(record.lineage + (which.epoch.round << 20U)) + which.sequence);
  return {record, 0, {which, static_cast<uint32_t>(size), crc32c(bytes.view()), bytes}, floor};
}

result<> drive_rig::change(record_change change) {
  return drive_->records().apply({std::move(change)}).front();
}

result<record_status> drive_rig::status(const record_ref& record) {
  TRY(const auto found, drive_->records().find(record, 0));
  return drive_->records().load(found);
}

fake_drive::fake_drive(uint64_t seed, uint64_t capacity) : disks(seed, capacity) {
  must(drive.format());
  disk = disks.at("drive");
}

}  // namespace strew::test
