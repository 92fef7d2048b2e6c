#include "storage/drive/drive_store.hpp"

namespace strew {
namespace {

std::vector<uint32_t> log_numbers(const std::vector<std::string>& names, log_kind kind) {
  std::vector<uint32_t> numbers;
  for (const auto& name : names) {
    if (const auto log = parse_log_name(name); log && log->kind == kind) numbers.push_back(log->number);
  }
  return numbers;
}

/// Only that of a closed extent counts. The last may be appended to again, and a missing one's number used again.
std::vector<uint32_t> summaries_of(const std::vector<uint32_t>& extents, const std::vector<std::string>& names) {
  auto numbers = log_numbers(names, log_kind::summary);
  std::erase_if(numbers, [&](uint32_t number) {
    return !std::ranges::binary_search(extents, number) || number == extents.back();
  });
  return numbers;
}

constexpr const char* mounted_read_only = "its file system is read-only";

}  // namespace

result<> drive_store::format(examined_drive& blank, const drive_identity& identity, uint64_t incarnation) {
  for (const auto& name : blank.own_files) TRY_OK(blank.directory->remove(name));
  if (!blank.own_files.empty()) TRY_OK(blank.directory->sync());
  TRY_OK(record_store::create(*blank.directory, identity, incarnation));
  TRY(blank.own_files, blank.directory->list());
  blank.identity = identity;
  return done{};
}

result<std::unique_ptr<drive_store>> drive_store::open(examined_drive formatted, uint64_t spare_incarnation,
                                                       bool distrust_index) {
  if (!formatted.identity) return fail(errc::invalid, "the drive is not formatted");
  const auto identity = *formatted.identity;
  auto& directory = *formatted.directory;
  TRY(const auto space, directory.space());
  if (space.read_only) return fail(errc::read_only, mounted_read_only);
  const auto extents = log_numbers(formatted.own_files, log_kind::extent);
  const auto summaries = summaries_of(extents, formatted.own_files);
  for (const auto& name : formatted.own_files) {
    const auto log = parse_log_name(name);
    const bool outdated = log && log->kind == log_kind::summary && !std::ranges::binary_search(summaries, log->number);
    if (outdated || is_draft_name(name)) TRY_OK(directory.remove(name));
  }
  TRY_OK(directory.sync());  // a process that died may have left names that are not durable yet
  auto drive = std::make_unique<drive_store>(std::move(formatted.directory), identity, space);
  TRY_OK(drive->records_.open(identity, log_numbers(formatted.own_files, log_kind::records), spare_incarnation));
  TRY_OK(drive->slices_.open(extents, summaries, distrust_index));
  const auto mended = mend_identity(directory, identity);
  if (!mended && !mended.is(errc::full)) return mended.error();
  return drive;
}

result<std::unique_ptr<drive_store>> drive_store::open_to_read(examined_drive formatted, uint64_t spare_incarnation,
                                                               bool distrust_index, const std::string& why) {
  if (!formatted.identity) return fail(errc::invalid, "the drive is not formatted");
  const auto identity = *formatted.identity;
  TRY(const auto space, formatted.directory->space());
  auto drive = std::make_unique<drive_store>(std::move(formatted.directory), identity, space);
  drive->health_.refuse_writes(why);
  TRY_OK(drive->records_.open(identity, log_numbers(formatted.own_files, log_kind::records), spare_incarnation));
  const auto extents = log_numbers(formatted.own_files, log_kind::extent);
  TRY_OK(drive->slices_.open(extents, summaries_of(extents, formatted.own_files), distrust_index));
  return drive;
}

drive_store::drive_store(std::unique_ptr<disk_directory> directory, const drive_identity& identity, disk_space space)
    : directory_(std::move(directory)),
      identity_(identity),
      sizes_(space.capacity_bytes),
      records_(*directory_, health_),
      slices_(*directory_, health_, identity, space) {}

result<> drive_store::join(cluster_id cluster) {
  if (identity_.cluster == cluster) return done{};
  if (identity_.cluster != cluster_id{}) {
    return fail(errc::conflict, "drive " + to_string(identity_.drive) + " belongs to another cluster");
  }
  TRY_OK(health_.writable());
  // From the first label on, the next opening would find it joined. So after a failure, that opening must decide.
  identity_.cluster = cluster;
  slices_.set_cluster(cluster);
  if (const auto mended = mend_identity(*directory_, identity_); !mended) return health_.lose(mended.error().message);
  if (const auto labelled = records_.relabel(identity_); !labelled) return health_.lose(labelled.error().message);
  return done{};
}

result<uint32_t> drive_store::scrub_records() {
  TRY(const uint32_t damaged, records_.scrub());
  if (!health_.writable()) return damaged;
  const auto mended = mend_identity(*directory_, identity_);
  if (!mended) return health_.write_failed(mended.error());
  return damaged + *mended;
}

result<> drive_store::test(uint64_t pattern) {
  TRY_OK(health_.writable());
  const auto outcome = write_test_page(encode_label({.synced = pattern}));
  if (!outcome) return health_.write_failed(outcome.error());
  return done{};
}

result<> drive_store::try_writing(uint64_t pattern) {
  if (slices_.used().space.read_only) return fail(errc::read_only, mounted_read_only);
  auto outcome = write_test_page(encode_label({.synced = pattern}));
  if (outcome || outcome.is(errc::full)) return done{};
  // A disk that was gone for a moment may answer again, but never through what was opened before.
  if (const auto listed = directory_->list(); listed.is(errc::io)) return health_.lose(listed.error().message);
  return outcome;
}

result<> drive_store::disown_unsynced() {
  TRY_OK(records_.disown_unsynced());
  return slices_.disown_unsynced();
}

result<> drive_store::renew_logs() {
  auto renewed = records_.relabel(identity_);
  if (renewed) renewed = slices_.begin_extent();
  // A full drive must still be able to delete.
  if (renewed || renewed.is(errc::full)) return done{};
  return health_.write_failed(renewed.error());
}

result<> drive_store::write_test_page(const buffer& page) {
  if (!directory_->in_place()) return fail(errc::wrong_drive, "the drive's directory was removed or replaced");
  const auto name = draft_name("test.strew");
  TRY(const auto file, directory_->create(name));
  TRY_OK(file->write(0, {&page, 1}, caching::needless));
  TRY_OK(file->sync());
  file->drop_cache(0, page.size());
  TRY(const auto back, read_padded(*file, 0, page.size()));
  if (back != page) return fail(errc::io, "the drive gave back other bytes than were written");
  return directory_->remove(name);
}

result<> drive_store::tend(bool in_use) {
  if (!directory_->in_place()) return health_.lose("the drive's directory was removed or replaced");
  // Whoever empties a drive removes these too. The record log is checked by its own writer.
  for (const auto* name : identity_names) {
    if (directory_->size_of(name).is(errc::not_found) && !slices_.used().full && health_.writable()) {
      return health_.lose(std::string(name) + " was removed");
    }
  }
  if (slices_.used().space.read_only) health_.refuse_writes(mounted_read_only);
  return slices_.tend(in_use);
}

void drive_store::settle() {
  // Once for each label, and even after the first has shown that the log was cut short.
  std::ignore = records_.tend();
  std::ignore = records_.tend();
  if (health_.writable()) slices_.settle();
}

}  // namespace strew
