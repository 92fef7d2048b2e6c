#include "storage/repair/drive_states.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <set>

#include "codec/checksum.hpp"
#include "storage/index_code.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

constexpr size_t shortest_id_prefix = 4;

void enter_state(drive_entry& drive, drive_state state, wall_time now) {
  if (std::exchange(drive.state, state) != state) drive.since = now;
}

drive_state state_when_down(const drive_entry& drive, duration down_for, wall_time now, duration grace) {
  if (drive.replaced_by != drive_id{}) return drive_state::abandoned;
  if (down_for < std::min(offline_after, grace)) return drive.state;
  if (drive.state == drive_state::online) return drive_state::offline;
  // The time in the map outlasts a change of monitor; the monitor's own outlasts a clock that is set back.
  const bool expired =
      down_for >= grace || (drive.state == drive_state::offline && now - drive.since >= to_micros(grace));
  return expired ? drive_state::abandoned : drive.state;
}

result<drive_entry*> entry_of(cluster_map& map, drive_id id) {
  const auto found = std::ranges::find(map.drives, id, &drive_entry::id);
  if (found != map.drives.end()) return &*found;
  return fail(errc::not_found, fmt::format("the store has no drive {}: `strew status` lists them", to_string(id)));
}

/// `what` names the drives that are `leaving`.
result<> check_room_to_drain(const cluster_map& map, const std::string& what, const std::set<drive_id>& leaving,
                             const drive_view& drives) {
  size_t staying = 0;
  uint64_t room = 0;
  uint64_t to_move = 0;
  for (const auto& [id, report] : drives.reports()) {
    if (leaving.contains(id) || drives.entry(id)->state == drive_state::draining) {
      to_move += report.used_bytes - std::min(report.used_bytes, report.dead_bytes);
    } else if (drives.usable(id)) {
      ++staying;
      room += report.free_bytes;
    }
  }
  for (const policy_entry& entry : map.policies) {
    const policy shape = shape_of(entry);
    if (staying >= shape.width()) continue;
    return fail(errc::invalid, fmt::format("draining {} would leave {} drives online, but policy {} ({}) needs {}: add "
                                           "a drive first, or narrow it with `strew policy convert`",
                                           what, staying, entry.name, to_string(shape), shape.width()));
  }
  if (room >= to_move) return done{};
  return fail(errc::full, fmt::format("draining {} has to move {} bytes, but the other drives have {} free: add a "
                                      "drive or delete data first",
                                      what, to_move, room));
}

result<drive_id> drive_at_path(const cluster_map& map, std::string_view text, bool former) {
  const size_t colon = text.starts_with('/') ? std::string_view::npos : text.find(':');
  const auto node = colon == std::string_view::npos ? std::string_view() : text.substr(0, colon);
  auto path = colon == std::string_view::npos ? text : text.substr(colon + 1);
  while (path.size() > 1 && path.ends_with('/')) path.remove_suffix(1);
  const auto rank = [former](const drive_entry& drive) {
    return std::tuple(!drive.forgotten, (drive.state == drive_state::abandoned) == former,
                      drive.replaced_by == drive_id{});
  };
  const drive_entry* found = nullptr;
  for (const drive_entry& drive : map.drives) {
    if (drive.path != path || (!node.empty() && drive.node != node)) continue;
    if (found != nullptr && found->node != drive.node && !found->forgotten && !drive.forgotten) {
      return fail(errc::invalid,
                  fmt::format("several nodes have a drive at {0}: give its ID, or write {1}:{0}", path, drive.node));
    }
    if (found == nullptr || rank(drive) > rank(*found)) found = &drive;
  }
  if (found != nullptr) return found->id;
  return fail(errc::not_found, fmt::format("the store has no drive at {}: `strew status` lists them", text));
}

}  // namespace

bool advance_state(drive_entry& drive, const drive_observation& seen, wall_time now, duration grace) {
  const drive_entry before = drive;
  if (drive.state == drive_state::draining && seen.emptied) {
    enter_state(drive, drive_state::abandoned, now);
  } else if (seen.down_for) {
    const drive_state next = state_when_down(drive, *seen.down_for, now, grace);
    if (next != drive_state::abandoned || !seen.needed) enter_state(drive, next, now);
  } else if (!drive.retired) {
    enter_state(drive, drive_state::online, now);
    drive.replaced_by = {};
  }
  return drive != before;
}

bool can_do_without(const cluster_map& map, drive_id id, const drive_view& drives) {
  const auto stays = [&](const drive_entry& drive) { return drive.id != id && drives.usable(drive.id); };
  const auto staying = static_cast<size_t>(std::ranges::count_if(map.drives, stays));
  return std::ranges::all_of(map.policies, [&](const auto& entry) { return shape_of(entry).width() <= staying; });
}

bool is_failing(const drive_entry& drive, const drive_view& drives) {
  const auto* report = drives.report(drive.id);
  return report != nullptr && report->smart.verdict == smart_verdict::failing && in_service(drive);
}

std::optional<drive_id> drain_failing_drive(cluster_map& map, const drive_view& drives, wall_time now) {
  for (const drive_entry& drive : map.drives) {
    if (!is_failing(drive, drives)) continue;
    drive_view sound = drives;
    for (const drive_entry& other : map.drives) {
      if (other.id != drive.id && is_failing(other, drives)) sound.ignore(other.id);
    }
    if (drain_drive(map, drive.id, sound, now)) return drive.id;
  }
  return std::nullopt;
}

result<> drain_drive(cluster_map& map, drive_id id, const drive_view& drives, wall_time now) {
  TRY(drive_entry* const drive, entry_of(map, id));
  if (drive->retired) return done{};
  if (!drives.working(id)) {
    return fail(errc::invalid, fmt::format("{} is offline, so it cannot be drained: bring it back, or give it up "
                                           "with `strew drive abandon`",
                                           drive_label(*drive)));
  }
  TRY_OK(check_room_to_drain(map, drive_label(*drive), {id}, drives));
  drive->retired = true;
  enter_state(*drive, drive_state::draining, now);
  return done{};
}

result<> drain_node(cluster_map& map, std::string_view node, bool or_abandon, const drive_view& drives, wall_time now) {
  std::set<drive_id> leaving;
  for (const drive_entry& drive : map.drives) {
    const bool cut_short = or_abandon && drive.state == drive_state::draining && !drives.working(drive.id);
    if (drive.node != node || (drive.retired && !cut_short)) continue;
    if (!drives.working(drive.id) && in_service(drive) && !or_abandon) {
      return fail(errc::invalid,
                  fmt::format("{} is offline, so its node cannot be drained: bring it back, or give it "
                              "up with `strew drive abandon`, or the whole node with `strew node remove`",
                              drive_label(drive)));
    }
    leaving.insert(drive.id);
  }
  if (leaving.empty()) return done{};
  TRY_OK(check_room_to_drain(map, fmt::format("node {}", node), leaving, drives));
  for (drive_entry& drive : map.drives) {
    if (!leaving.contains(drive.id)) continue;
    drive.retired = true;
    enter_state(drive, drives.working(drive.id) ? drive_state::draining : drive_state::abandoned, now);
  }
  return done{};
}

result<> abandon_drive(cluster_map& map, drive_id id, wall_time now) {
  TRY(drive_entry* const drive, entry_of(map, id));
  drive->retired = true;
  enter_state(*drive, drive_state::abandoned, now);
  return done{};
}

result<> reinstate_drive(cluster_map& map, drive_id id, wall_time now) {
  TRY(drive_entry* const drive, entry_of(map, id));
  if (is_removed_node(map, drive->node)) {
    return fail(errc::invalid, fmt::format("{} is on a node that has been removed", drive_label(*drive)));
  }
  drive->forgotten = false;
  if (std::exchange(drive->retired, false)) enter_state(*drive, drive_state::online, now);
  return done{};
}

result<drive_id> find_drive(const cluster_map& map, std::string_view text, bool former) {
  if (text.find('/') != std::string_view::npos) return drive_at_path(map, text, former);
  std::vector<drive_id> matches;
  for (const drive_entry& drive : map.drives) {
    if (text.size() >= shortest_id_prefix && to_string(drive.id).starts_with(text)) matches.push_back(drive.id);
  }
  if (matches.size() == 1) return matches.front();
  if (matches.empty()) {
    return fail(errc::not_found, fmt::format("the store has no drive with the ID {}: `strew status` lists them", text));
  }
  return fail(errc::invalid, fmt::format("the IDs of {} drives start with {}: give more digits", matches.size(), text));
}

uint64_t loss_mark(const drive_entry& drive, const drive_view& drives) {
  if (drive.state != drive_state::abandoned || drives.readable(drive.id)) return 0;
  return mix(raw(drive.id) + static_cast<uint64_t>(drive.since)) | 1U;
}

std::map<drive_id, uint64_t> unaccounted_losses(const cluster_map& map, const drive_view& drives) {
  std::map<drive_id, uint64_t> losses;
  for (const drive_entry& drive : map.drives) {
    if (const uint64_t mark = loss_mark(drive, drives); mark != 0 && mark != drive.accounted) losses[drive.id] = mark;
  }
  return losses;
}

size_t fewest_holders(const cluster_map& map) {
  // With parity, even a segment whose k was lowered to one has a slice to spare.
  const auto has_none = [](const policy_entry& entry) {
    return in_use(entry) && (entry.m == 0 || entry.had_no_parity);
  };
  return std::ranges::any_of(map.policies, has_none) ? 1 : 2;
}

}  // namespace strew
