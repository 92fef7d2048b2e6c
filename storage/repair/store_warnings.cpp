#include "storage/repair/store_warnings.hpp"

#include <fmt/format.h>

#include "storage/index_code.hpp"
#include "storage/placement.hpp"
#include "storage/repair/drive_states.hpp"
#include "storage/repair/policy_changes.hpp"
#include "storage/repair/store_status.hpp"

namespace strew {
namespace {

const drive_entry* in_the_way_of(policy_id id, const cluster_map& map, const drive_view& drives) {
  const auto is_full = [&](drive_id drive) {
    const drive_report* report = drives.report(drive);
    return report != nullptr && (report->full || report->refusing);
  };
  const auto found = full_drive_in_the_way(map, id, is_full);
  return found ? drives.entry(*found) : nullptr;
}

void warn_of_disks(const cluster_map& map, const drive_view& drives, std::vector<std::string>& warnings) {
  std::map<std::pair<std::string, uint64_t>, std::vector<std::string>> paths;
  for (const drive_entry& drive : map.drives) {
    const drive_report* report = drives.report(drive.id);
    if (report != nullptr && report->device != 0 && in_service(drive))
      paths[{drive.node, report->device}].push_back(drive.path);
    if (is_failing(drive, drives))
      note_obstacle(warnings, fmt::format("the disk of {} predicts its own failure", drive_label(drive)));
  }
  for (const auto& [place, sharing] : paths) {
    if (sharing.size() < 2) continue;
    note_obstacle(
        warnings,
        fmt::format("drives {} on {} share a file system, so one failure takes them all; give each a disk of its own",
                    fmt::join(sharing, ", "), place.first));
  }
}

void warn_of_conversion(store_status& status, const cluster_map& map, policy_id id) {
  const policy_entry& entry = map.policies[raw(id)];
  const auto is_weaker = [&](const former_code& code) { return code.drives.size() - code.k < entry.m; };
  const auto lags = [&](const group& one) { return one.policy == id && std::ranges::any_of(one.former, is_weaker); };
  if (std::ranges::none_of(map.groups, lags)) return;
  complain(status,
           fmt::format("policy {} is being converted to {}; until that is done, older data survives only what it "
                       "did before",
                       entry.name, to_string(shape_of(entry))));
}

}  // namespace

void complain(store_status& status, std::string warning) {
  status.health = std::max(status.health, health::degraded);
  status.warnings.push_back(std::move(warning));
}

void add_store_warnings(store_status& status, const cluster_map& map, const drive_view& drives) {
  for (uint32_t id = 0; id < map.policies.size(); ++id) {
    if (map.policies[id].removed) continue;
    warn_of_conversion(status, map, policy_id{id});
    const drive_entry* full = in_use(map.policies[id]) ? in_the_way_of(policy_id{id}, map, drives) : nullptr;
    if (full == nullptr) continue;
    complain(
        status,
        fmt::format(
            "writes under policy {} are refused, because {} is full; delete objects, shorten history, or add a drive",
            map.policies[id].name, drive_label(*full)));
  }
  warn_of_disks(map, drives, status.warnings);
  const topology layout(map);
  if (std::ranges::any_of(map.groups, [&](const group& one) { return index_is_exposed(map, layout, one); })) {
    complain(status,
             "part of the index survives fewer nodes than the data, until repair has coded it again; `strew repair "
             "wait` follows that");
  } else if (status.outlook == repair_outlook::settled && std::ranges::any_of(map.groups, &group::former_index_k)) {
    status.warnings.emplace_back(
        "part of the index survives no more drives than the data; repair strengthens it while the drives are under 80% "
        "full");
  }
}

}  // namespace strew
