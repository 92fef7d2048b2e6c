#include "storage/drive/identity.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "storage/drive/log_file.hpp"

namespace strew {
namespace {

result<std::vector<log_label>> labels_in(disk_directory& directory, const std::string& name) {
  TRY(const auto file, directory.open(name));
  return read_labels(*file);
}

/// Extents and their summaries are asked only until one answers. A drive joins its cluster one file at a time, so any
/// label that names the cluster counts.
result<std::optional<drive_identity>> find_identity(disk_directory& directory, std::vector<std::string> names) {
  std::erase_if(names, [](const std::string& name) { return name == index_name || is_draft_name(name); });
  const auto extents = std::ranges::stable_partition(names, [](const std::string& name) {
    const auto log = parse_log_name(name);
    return !log || log->kind == log_kind::records;
  });
  std::optional<drive_identity> found;
  std::optional<error> unreadable;
  for (auto name = names.begin(); name != names.end(); ++name) {
    if (name >= extents.begin() && found && found->cluster != cluster_id{}) break;
    const auto labels = labels_in(directory, *name);
    if (labels.is(errc::newer_format)) return labels.error();
    if (!labels) {
      unreadable = labels.error();
      continue;
    }
    for (const auto& label : *labels) {
      if (!found || (found->drive == label.identity.drive && found->cluster == cluster_id{})) found = label.identity;
    }
  }
  if (!found && unreadable) return *unreadable;
  return found;
}

result<examined_drive> look_into(file_system& disks, const std::string& path,
                                 const std::shared_ptr<call_timer>& timer) {
  examined_drive examined;
  TRY(examined.directory, disks.open_directory(path, timer));
  TRY(const auto names, examined.directory->list());
  std::ranges::copy_if(names, std::back_inserter(examined.own_files), is_own_name);
  TRY(examined.identity, find_identity(*examined.directory, examined.own_files));
  const auto foreign =
      std::ranges::find_if(names, [](const std::string& name) { return !is_own_name(name) && name != "lost+found"; });
  if (!examined.identity && foreign != names.end()) return fail(errc::not_empty, *foreign);
  return examined;
}

std::string explain(const error& failure) {
  switch (failure.code) {
    case errc::locked:
      return "is locked: another strew is using it; stop that one, or choose another path";
    case errc::not_empty:
      return fmt::format("holds foreign files, such as '{}'; give Strew an empty directory", failure.message);
    case errc::newer_format:
      return "was written in a newer format than this Strew reads; upgrade Strew";
    default:
      return "is unreadable: " + failure.message;
  }
}

result<> write_identity(disk_directory& directory, const std::string& name, const log_label& label) {
  const auto page = encode_label(label);
  const std::array pages{page, page};
  TRY(const auto file, directory.create(draft_name(name)));
  TRY_OK(file->write(0, pages, caching::needless));
  TRY_OK(file->sync());
  return directory.rename(draft_name(name), name);
}

}  // namespace

result<examined_drive> examine_drive(file_system& disks, const std::string& path,
                                     const std::shared_ptr<call_timer>& timer) {
  auto examined = look_into(disks, path, timer);
  if (!examined) return fail(examined.error().code, explain(examined.error()));
  return examined;
}

result<unsigned> mend_identity(disk_directory& directory, const drive_identity& identity) {
  const log_label label{.identity = identity};
  unsigned mended = 0;
  for (const auto* name : identity_names) {
    const auto labels = labels_in(directory, name);
    if (labels && *labels == std::vector{label, label}) continue;
    TRY_OK(write_identity(directory, name, label));
    ++mended;
  }
  if (mended > 0) TRY_OK(directory.sync());
  return mended;
}

}  // namespace strew
