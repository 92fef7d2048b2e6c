#include "storage/repair/store_warnings.hpp"

#include "storage/index_code.hpp"

namespace strew {
namespace {

/// A full drive, if every group of the policy has one.
const drive_entry* in_the_way_of(policy_id id, const cluster_map& map, const drive_view& drives) {
  const auto is_full = [&](drive_id drive) {
    const drive_report* report = drives.report(drive);
    return report != nullptr && (report->full || report->refusing);
  };
  const drive_entry* found = nullptr;
  for (const group& laid_out : map.groups) {
    if (laid_out.policy != id) continue;
    const auto full = std::ranges::find_if(laid_out.drives, is_full);
    if (full == laid_out.drives.end()) return nullptr;
    found = drives.entry(*full);
  }
  return found;
}

}  // namespace

void complain(store_status& status, std::string warning) {
  status.health = std::max(status.health, health::degraded);
  status.warnings.push_back(std::move(warning));
}

void add_store_warnings(store_status& status, const cluster_map& map, const drive_view& drives) {
  for (uint32_t id = 0; id < map.policies.size(); ++id) {
    const drive_entry* full = in_use(map.policies[id]) ? in_the_way_of(policy_id{id}, map, drives) : nullptr;
    if (full == nullptr) continue;
    complain(
        status,
        fmt::format(
            "writes under policy {} are refused, because {} is full; delete objects, shorten history, or add a drive",
            map.policies[id].name, drive_label(*full)));
  }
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
