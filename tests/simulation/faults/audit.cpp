#include "tests/simulation/faults/audit.hpp"

#include <algorithm>

#include "actors/framework/board.hpp"
#include "storage/drive/file_names.hpp"
#include "storage/drive/limits.hpp"

namespace strew::test {
namespace {

/// Less than any object that has a segment of its own.
constexpr uint64_t most_bytes_left = 16'000;
constexpr uint64_t most_file_bytes_left = uint64_t{256} << 10U;

using segment_id = std::pair<group_id, segment_name>;
using holdings = std::vector<std::pair<drive_id, slice_info>>;

/// Such a drive has left the store, with whatever it held of deleted buckets.
bool is_closed(sim_cluster& cluster, const std::string& path) {
  return cluster.describe(path).condition == drive_condition::closed;
}

result<std::map<segment_id, holdings>> take_inventory(sim_cluster& cluster) {
  std::map<segment_id, holdings> segments;
  for (const auto& path : cluster.paths()) {
    if (is_closed(cluster, path)) continue;
    const auto drive = cluster.describe(path).drive;
    TRY(const auto listed,
        cluster.call(path, list_slices{drive, {}, {.column = {group_id{UINT32_MAX}, 0}}, max_slices_at_once}));
    for (const auto& slice : listed.slices) {
      segments[{slice.key.column.group, slice.key.segment}].emplace_back(drive, slice);
    }
  }
  return segments;
}

std::string describe_segment(const segment_id& segment, const holdings& held) {
  const auto& blob = segment.second.blob;
  auto text = fmt::format("segment {}/{}/{} of group {} has", hex_id(raw(blob.bucket)), blob.stamp,
                          segment.second.number, raw(segment.first));
  for (const auto& [drive, slice] : held) {
    text += fmt::format(" [{} k={} on {}{}]", slice.key.column.index, slice.key.k, to_string(drive),
                        slice.corrupt ? " corrupt" : "");
  }
  return text;
}

result<> audit_record(sim_cluster& cluster, const record_ref& record) {
  std::map<drive_id, std::string> paths;
  for (const auto& path : cluster.paths()) paths[cluster.describe(path).drive] = path;
  std::vector<record_status> members;
  revision committed;
  for (size_t position = 0; position < record.members.size(); ++position) {
    const auto path = paths.find(record.members[position].drive);
    if (path == paths.end()) return fail(errc::unreadable, "a member of a record is gone");
    TRY(auto read, cluster.call(path->second, read_record{record, static_cast<uint8_t>(position), true}));
    committed = std::max(committed, read.status.floor);
    members.push_back(std::move(read.status));
  }
  const auto current = [&](const held_revision& held) { return held.revision >= committed && !held.slice.empty(); };
  for (const auto& member : members) {
    if (std::ranges::none_of(member.held, current)) {
      return fail(errc::unreadable, fmt::format("a member of record {} is behind", hex_id(record.lineage)));
    }
  }
  return done{};
}

}  // namespace

result<> audit_tolerance(sim_cluster& cluster) {
  TRY(const auto read, cluster.call<role::client>(0, get_map{}));
  const auto& map = read.map;
  TRY(const auto segments, take_inventory(cluster));
  for (const auto& [segment, held] : segments) {
    const auto& group = map.groups.at(raw(segment.first));
    const auto& policy = map.policies.at(raw(group.policy));
    std::set<drive_id> drives;
    for (const auto& [drive, slice] : held) {
      const size_t index = slice.key.column.index;
      const bool in_place = index < group.drives.size() && group.drives[index] == drive;
      const bool right_k = slice.metadata ? slice.key.k <= group.index_k : slice.key.k == policy.k;
      if (in_place && !slice.corrupt && right_k && slice.key.k == held.front().second.key.k) drives.insert(drive);
    }
    if (drives.size() == size_t{policy.k} + policy.m) continue;
    return fail(errc::unreadable, fmt::format("{} {}; the group codes its index with k={}, and before with {}",
                                              held.front().second.metadata ? "index" : "data",
                                              describe_segment(segment, held), group.index_k, group.former_index_k));
  }
  const auto known = cluster.context(0).board().map();
  for (const record_ref* record : known->records()) TRY_OK(audit_record(cluster, *record));
  return done{};
}

result<> audit_space(sim_cluster& cluster) {
  TRY(const auto segments, take_inventory(cluster));
  for (const auto& [segment, held] : segments) {
    const auto& slice = held.front().second;
    if (!slice.metadata || slice.segment_size > most_bytes_left) {
      return fail(errc::not_empty,
                  fmt::format("{} bytes leaked: {}", slice.segment_size, describe_segment(segment, held)));
    }
  }
  for (const auto& path : cluster.paths()) {
    if (is_closed(cluster, path)) continue;
    for (bool more = true; more;) {
      TRY(const auto step, cluster.call(path, compact_drive{cluster.describe(path).drive}));
      more = step.more;
    }
    if (const uint64_t used = cluster.disk(path).used_bytes(); used > most_file_bytes_left) {
      std::string files;
      for (const auto& name : cluster.disk(path).names()) {
        if (name != index_name) files += fmt::format(" {}: {}", name, cluster.disk(path).file(name).cached.size());
      }
      return fail(errc::not_empty, fmt::format("drive {} still uses {} bytes;{}", path, used, files));
    }
  }
  return done{};
}

}  // namespace strew::test
