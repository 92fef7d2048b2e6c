#include "storage/repair/capacity.hpp"

#include <algorithm>
#include <numeric>
#include <tuple>

#include "storage/drive/limits.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

/// The drives in service that answer, each list on one file system.
std::vector<std::vector<const drive_report*>> by_file_system(const cluster_map& map, const drive_view& drives) {
  std::map<std::pair<std::string, std::string>, std::vector<const drive_report*>> by_mount;
  for (const drive_entry& drive : map.drives) {
    const drive_report* report = drives.report(drive.id);
    if (report == nullptr || !in_service(drive)) continue;
    by_mount[{drive.node, report->mount.empty() ? to_string(drive.id) : report->mount}].push_back(report);
  }
  // Nodes on one machine have the same boot, and there a device's number names its file system.
  std::map<std::pair<uint64_t, uint64_t>, size_t> positions;
  std::vector<std::vector<const drive_report*>> lists;
  for (const auto& [place, reports] : by_mount) {
    const auto node = std::ranges::find(map.nodes, place.first, &node_entry::name);
    const uint64_t boot = node != map.nodes.end() && node->clock ? node->clock->boot : 0;
    const uint64_t device = std::ranges::max(reports, {}, &drive_report::device)->device;
    size_t position = lists.size();
    if (boot != 0 && device != 0) position = positions.try_emplace({boot, device}, position).first->second;
    if (position == lists.size()) lists.emplace_back();
    lists[position].insert(lists[position].end(), reports.begin(), reports.end());
  }
  return lists;
}

uint64_t spare_of(uint64_t capacity_bytes, uint64_t free_bytes, space_claim claim) {
  const space_plan sizes(capacity_bytes);
  if (claim == space_claim::ordinary && sizes.is_full(free_bytes)) return 0;
  return free_bytes - std::min(free_bytes, sizes.must_leave(claim));
}

/// Spare bytes, by zone, node and drive.
using node_room = std::vector<double>;
using zone_room = std::map<std::string, node_room>;
using store_room = std::map<size_t, zone_room>;

size_t drives_in(const node_room& node) {
  return node.size();
}

template <class Key, class Part>
size_t drives_in(const std::map<Key, Part>& parts) {
  size_t drives = 0;
  for (const auto& [key, part] : parts) drives += drives_in(part);
  return drives;
}

/// When `columns` are spread evenly, each part gets this many or one more, as far as it has drives.
template <class Key, class Part>
size_t even_share(const std::map<Key, Part>& parts, size_t columns) {
  for (size_t share = 0; share < columns; ++share) {
    size_t taken = 0;
    for (const auto& [key, part] : parts) taken += std::min(drives_in(part), share + 1);
    if (taken > columns) return share;
  }
  return columns;
}

/// How many columns of that depth a part can give to the average group, which takes from `least` to `most` of it.
/// Nothing if it falls short of what an even spread asks of it.
std::optional<double> columns_from(const node_room& node, double depth, size_t least, size_t most) {
  double columns = 0;
  for (const double spare : node) columns += std::min(1.0, spare / depth);
  if (columns < static_cast<double>(least)) return std::nullopt;
  return std::min(columns, static_cast<double>(most));
}

template <class Key, class Part>
std::optional<double> columns_from(const std::map<Key, Part>& parts, double depth, size_t least, size_t most) {
  const size_t low = even_share(parts, least);
  const size_t high = most == 0 ? 0 : even_share(parts, most - 1) + 1;
  double columns = 0;
  for (const auto& [key, part] : parts) {
    const auto given = columns_from(part, depth, std::min(low, drives_in(part)), std::min(high, drives_in(part)));
    if (!given) return std::nullopt;
    columns += *given;
  }
  if (columns < static_cast<double>(least)) return std::nullopt;
  return std::min(columns, static_cast<double>(most));
}

store_room room_by_place(const cluster_map& map, const bytes_by_drive& spare) {
  store_room room;
  const topology layout(map);
  for (const auto& [drive, bytes] : spare) {
    const site* place = layout.find(drive);
    if (place != nullptr) room[place->zone][place->drive->node].push_back(static_cast<double>(bytes));
  }
  return room;
}

double usable_in(const store_room& room, policy shape) {
  // With too few drives, writes go on with fewer slices.
  const size_t width = std::min<size_t>(shape.width(), drives_in(room));
  if (width == 0) return 0;
  const size_t k = std::min<size_t>(shape.k, std::max<size_t>(width - (shape.m > 0 ? 1 : 0), 1));
  double fits = 0;
  double too_deep = 1;
  for (const auto& [number, zone] : room) {
    for (const auto& [name, node] : zone) too_deep = std::accumulate(node.begin(), node.end(), too_deep);
  }
  constexpr int halvings = 24;
  for (int step = 0; step < halvings; ++step) {
    const double depth = (fits + too_deep) / 2;
    (columns_from(room, depth, width, width) ? fits : too_deep) = depth;
  }
  return fits * static_cast<double>(k);
}

}  // namespace

bytes_by_drive spare_bytes(const cluster_map& map, const drive_view& drives, space_claim claim) {
  bytes_by_drive spare;
  double all_spare = 0;
  double all_room = 1;
  for (const auto& sharing : by_file_system(map, drives)) {
    // Its drives that are away keep their shares.
    const drive_entry& any = *drives.entry(sharing.front()->drive);
    const auto away = [&](const drive_entry& drive) {
      return sharing.size() > 1 && in_service(drive) && drives.report(drive.id) == nullptr && drive.node == any.node &&
             !drive.mount_point && drive.capacity_bytes == any.capacity_bytes;
    };
    const size_t shares = sharing.size() + static_cast<size_t>(std::ranges::count_if(map.drives, away));
    for (const drive_report* report : sharing) {
      spare[report->drive] = spare_of(report->capacity_bytes, report->free_bytes, claim) / shares;
      all_spare += static_cast<double>(spare[report->drive]);
      all_room += static_cast<double>(room_of(*drives.entry(report->drive)));
    }
  }
  for (const drive_entry& drive : map.drives) {
    const auto guess = static_cast<uint64_t>(static_cast<double>(room_of(drive)) * all_spare / all_room);
    if (in_service(drive)) spare.try_emplace(drive.id, guess);
  }
  return spare;
}

uint64_t usable_bytes(const cluster_map& map, policy shape, const bytes_by_drive& spare) {
  return static_cast<uint64_t>(usable_in(room_by_place(map, spare), shape));
}

drive_addition best_addition(const cluster_map& map, policy shape, const bytes_by_drive& spare) {
  constexpr double as_good = 0.98;
  // Drives that are full give some of their columns to a new one, so this goes by the room of an empty store.
  bytes_by_drive empty = spare;
  uint64_t largest = 0;
  for (const drive_entry& drive : map.drives) {
    if (!spare.contains(drive.id)) continue;
    empty[drive.id] = room_of(drive);
    largest = std::max(largest, drive.capacity_bytes);
  }
  const store_room room = room_by_place(map, empty);
  const double before = usable_in(room, shape);
  const auto gain_of = [&](const std::vector<std::string>& nodes, uint64_t bytes) {
    store_room grown = room;
    for (auto& [number, zone] : grown) {
      for (auto& [name, node] : zone) {
        if (std::ranges::count(nodes, name) > 0)
          node.push_back(static_cast<double>(spare_of(bytes, bytes, space_claim::ordinary)));
      }
    }
    return std::max(0.0, usable_in(grown, shape) - before);
  };

  // Where every group needs several nodes that are equally short of room, a drive on one of them gains nothing.
  std::vector<std::string> several;
  for (const auto& [number, zone] : room) {
    for (const auto& [name, node] : zone) several.push_back(name);
  }
  const auto all = several;
  const double most = gain_of(all, largest);
  for (const std::string& name : all) {
    auto fewer = several;
    std::erase(fewer, name);
    if (!fewer.empty() && gain_of(fewer, largest) >= most * as_good) several = std::move(fewer);
  }
  drive_addition best{.nodes = several, .drive_bytes = largest};
  double gain = gain_of(several, largest);
  for (const std::string& name : all) {
    const double alone = gain_of({name}, largest);
    const double needed =
        best.nodes.size() > 1 ? gain * as_good / static_cast<double>(best.nodes.size()) : gain / as_good;
    if (alone <= needed) continue;
    best.nodes = {name};
    gain = alone;
  }
  while (gain > 0 && best.drive_bytes > 1 && gain_of(best.nodes, best.drive_bytes / 2) >= gain * as_good) {
    best.drive_bytes /= 2;
  }
  best.gain_bytes = static_cast<uint64_t>(gain_of(best.nodes, best.drive_bytes));
  return best;
}

bool note_foreign_bytes(cluster_map& map, const drive_view& drives) {
  // All are noted at one moment, so that drives which fill alike keep their shares.
  const auto away = [&](const drive_entry& drive) { return in_service(drive) && !drives.working(drive.id); };
  if (std::ranges::any_of(map.drives, away)) return false;
  bytes_by_drive foreign;
  for (const auto& sharing : by_file_system(map, drives)) {
    uint64_t ours = 0;
    for (const drive_report* report : sharing) ours += report->used_bytes;
    const drive_report& any = *sharing.front();
    for (const drive_report* report : sharing) {
      foreign[report->drive] = any.capacity_bytes - std::min(any.capacity_bytes, any.free_bytes + ours);
    }
  }
  const auto changes_much = [&](drive_entry drive) {
    if (!foreign.contains(drive.id)) return false;
    const uint64_t before = room_of(drive);
    drive.foreign_bytes = foreign.at(drive.id);
    const uint64_t after = room_of(drive);
    const uint64_t change = std::max(before, after) - std::min(before, after);
    return change > std::max(before, after) / 8 && change > drive.capacity_bytes / 64;
  };
  if (std::ranges::none_of(map.drives, changes_much)) return false;
  for (drive_entry& drive : map.drives) {
    if (foreign.contains(drive.id)) drive.foreign_bytes = foreign.at(drive.id);
  }
  return true;
}

}  // namespace strew
