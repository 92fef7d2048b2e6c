// The part of sim_cluster that looks at drives and harms them.

#include <algorithm>

#include "storage/drive/limits.hpp"
#include "storage/drive/log_file.hpp"
#include "storage/drive/log_scanner.hpp"
#include "tests/simulation/harness/cluster.hpp"

namespace strew::test {
namespace {

/// The last entry of the slice in a copy of an extent.
std::optional<entry_span> find_in_extent(const std::string& content, log_name name, const slice_key& key) {
  const auto copy = std::make_shared<fake_disk>(0);
  copy->add_file("copy", content);
  const auto file = *(*copy->open([] { return true; }))->open("copy");
  const auto labels = *read_labels(*file);
  std::optional<entry_span> found;
  if (labels.empty()) return found;
  const scan_bounds bounds{.salt = file_salt(labels.front().identity, name), .synced = content.size()};
  INVARIANT(scan_log(*file, bounds, [&](const found_entry& entry) {
              if (entry.header.slice && entry.header.slice->key == key) found = entry.span;
              return done{};
            }).ok());
  return found;
}

}  // namespace

std::vector<std::string> sim_cluster::paths() const {
  std::vector<std::string> all;
  for (const auto& node : settings.nodes) all.insert(all.end(), node.drives.begin(), node.drives.end());
  return all;
}

address_of<role::unit> sim_cluster::unit_at(const std::string& path) const {
  const size_t slash = path.find('/');
  return {node_id_of(path.substr(0, slash)), std::stoull(path.substr(slash + 1))};
}

fake_disk& sim_cluster::disk(const std::string& path) const {
  return *disks.disks().at(path);
}

void sim_cluster::use_hard_disks() {
  world.busy_time_at = [this](const std::string& path) {
    const auto found = disks.disks().find(path);
    return found == disks.disks().end() ? duration() : found->second->seen.busy();
  };
}

fake_disk::counts sim_cluster::disk_work() const {
  fake_disk::counts sum;
  for (const auto& [path, disk] : disks.disks()) {
    sum.moves += disk->seen.moves;
    sum.read_bytes += disk->seen.read_bytes;
    sum.written_bytes += disk->seen.written_bytes;
    sum.index_rows += disk->seen.index_rows;
  }
  return sum;
}

void sim_cluster::hang_drive(const std::string& path, const std::vector<std::string>& lanes) {
  std::erase_if(world.hung_lanes, [&](const std::string& lane) { return lane.ends_with(" " + path); });
  for (const auto& lane : lanes) world.hung_lanes.insert(fmt::format("{} {}", lane, path));
}

drive_report sim_cluster::describe(const std::string& path) {
  return call(path, describe_drive{})->report;
}

std::string sim_cluster::path_of(drive_id drive) {
  for (const auto& [path, disk] : std::map(disks.disks())) {
    const auto described = call(path, describe_drive{});
    if (described && described->report.drive == drive) return path;
  }
  invariant_broken("a running unit holds the drive", __FILE__, __LINE__);
}

std::vector<slice_info> sim_cluster::slices_at(const std::string& path) {
  const auto report = describe(path);
  if (report.condition == drive_condition::closed) return {};
  list_slices request{.drive = report.drive, .to = {.column = {group_id{UINT32_MAX}, 0}}};
  request.limit = max_slices_at_once;
  std::vector<slice_info> all;
  while (true) {
    const auto page = call(path, request)->slices;
    all.insert(all.end(), page.begin(), page.end());
    if (page.size() < request.limit) return all;
    request.from = page.back().key;
    ++request.from.k;
  }
}

void sim_cluster::drop_slice(const std::string& path, const slice_key& key) {
  INVARIANT(call(path, remove_slices{describe(path).drive, {key}}).ok());
}

void sim_cluster::corrupt_slice(const std::string& path, const slice_key& key, uint32_t offset) {
  auto& victim = disk(path);
  auto names = victim.names();
  std::ranges::reverse(names);
  for (const auto& name : names) {
    const auto log = parse_log_name(name);
    if (!log || log->kind != log_kind::extent) continue;
    if (const auto span = find_in_extent(victim.file(name).cached, *log, key)) {
      INVARIANT(offset < span->size);
      return victim.rot(name, span->payload + offset);
    }
  }
  invariant_broken("the drive holds the slice", __FILE__, __LINE__);
}

}  // namespace strew::test
