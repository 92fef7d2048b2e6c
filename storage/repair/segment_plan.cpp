#include "storage/repair/segment_plan.hpp"

#include <algorithm>
#include <set>

#include "storage/index_code.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

/// A stronger index takes more room, which a store that is this full had better keep for its users.
constexpr uint64_t roomy_below_percent = 80;

/// The good slices of one revision.
struct revision_slices {
  std::map<unsigned, const held_slice*> by_index;  ///< The one in place, if there are several.
  index_set in_place;
  std::set<drive_id> holders;
};
using revision_map = std::map<unsigned, revision_slices>;

bool lies_in_place(const group_layout& group, const held_slice& slice) {
  const unsigned index = slice.info.key.column.index;
  return index < group.drives.size() && group.drives[index] == slice.drive;
}

revision_map sort_by_revision(const group_layout& group, std::span<const held_slice> slices) {
  revision_map revisions;
  for (const held_slice& slice : slices) {
    const unsigned index = slice.info.key.column.index;
    revision_slices& revision = revisions[slice.info.key.k];
    if (slice.info.corrupt || index >= policy::max_width) continue;
    revision.holders.insert(slice.drive);
    revision.by_index.emplace(index, &slice);
    if (!lies_in_place(group, slice)) continue;
    revision.by_index[index] = &slice;
    revision.in_place.set(index);
  }
  return revisions;
}

/// The k that the segment should have. Outside a conversion, that of the index only falls.
unsigned target_k(const group_layout& group, std::span<const held_slice> slices, const revision_map& revisions) {
  if (!slices.front().info.metadata || !group.holds_index) return group.shape.k;
  const unsigned lowest = revisions.begin()->first;
  if (group.converting() || lowest > group.shape.k) return group.index_k;
  return std::min(group.strengthening ? group.index_k : group.shape.k, lowest);
}

/// The index is judged as if it had the data's k, so that it goes first among segments that lack the same drives.
repair_class class_under(policy shape, unsigned index_k, bool metadata, unsigned k, int tolerance) {
  if (metadata && k < shape.k) {
    tolerance = std::max(tolerance - static_cast<int>(shape.k - std::max(k, index_k)), std::min(tolerance, 1));
  }
  return {.tolerance = tolerance, .deficit = std::max(0, static_cast<int>(shape.m) - tolerance)};
}

/// Until it is converted, a segment lacks nothing if it is whole under the code that it was written for.
repair_class class_of(const group_layout& group, bool metadata, unsigned k, int tolerance) {
  repair_class kind = class_under(group.shape, group.index_k, metadata, k, tolerance);
  for (const former_code& code : group.former) {
    const unsigned index_k = code.index_k != 0 ? code.index_k : code.k;
    if (metadata ? k > index_k : k != code.k) continue;
    const policy shape{code.k, static_cast<unsigned>(code.drives.size()) - code.k};
    const repair_class before = class_under(shape, index_k, metadata, k, tolerance);
    if (before.deficit < kind.deficit) kind = before;
  }
  return kind;
}

/// The columns whose drives will give back a larger slice than they take. Without these, the full drive that made an
/// operator convert its policy would hold the conversion up for ever.
index_set paid_for(const group_layout& group, std::span<const held_slice> slices, unsigned wanted_k) {
  index_set columns;
  for (size_t index = 0; index < group.drives.size() && group.converting(); ++index) {
    const auto makes_room = [&](const held_slice& slice) {
      return slice.drive == group.drives[index] && slice.info.key.k < wanted_k;
    };
    columns[index] = group.view->usable(group.drives[index]) && std::ranges::any_of(slices, makes_room);
  }
  return columns;
}

/// Plain data needs no decoding, so it comes first.
void choose_sources(segment_plan& plan, const revision_slices& revision) {
  for (const auto& [index, slice] : revision.by_index) plan.sources.push_back(*slice);
  // Large slices gain nothing from being read with their neighbours, so all the drives take turns.
  constexpr uint32_t large_segment_bytes = uint32_t{4} << 20U;
  if (plan.sources.empty() || plan.sources.front().info.segment_size < large_segment_bytes) return;
  const segment_name& name = plan.sources.front().info.key.segment;
  const auto first = static_cast<ptrdiff_t>((mix(name.blob.salt) + name.number) % plan.sources.size());
  std::ranges::rotate(plan.sources, plan.sources.begin() + first);
}

void plan_writes(segment_plan& plan, const group_layout& group, const revision_slices& revision) {
  const index_set& takers = plan.kind.tolerance > 0 ? group.roomy : group.writable;
  for (unsigned index = 0; index < group.drives.size(); ++index) {
    if ((!takers[index] && !plan.from_reserve) || revision.in_place[index]) continue;
    if (const auto stray = revision.by_index.find(index); stray != revision.by_index.end()) {
      plan.copies.push_back(*stray->second);
    } else if (!plan.sources.empty()) {
      plan.rebuilds.push_back(index);
    }
  }
}

/// A revision that waits for its conversion gets only what it has lost. Giving it every column of a wider group would
/// take several times its room.
void keep_to_losses(segment_plan& plan, const group_layout& group, const revision_slices& revision) {
  std::erase_if(plan.copies, [&](const held_slice& stray) { return !group.view->entry(stray.drive)->retired; });
  std::erase_if(plan.rebuilds, [&](unsigned index) { return revision.holders.contains(group.drives[index]); });
  plan.rebuilds.resize(std::min(plan.rebuilds.size(), static_cast<size_t>(plan.kind.deficit)));
}

/// Once a segment is whole, all else is surplus. Until then a stray may yet be needed, or become the one in place when
/// its column moves back, so it goes only from a drive that has left for good.
void plan_removals(segment_plan& plan, const group_layout& group, std::span<const held_slice> slices,
                   revision_map& revisions, unsigned wanted_k) {
  const revision_slices& full = revisions[wanted_k];
  const bool whole = full.in_place.count() == group.drives.size();
  std::set<const held_slice*> needed;
  for (const held_slice& slice : slices) {
    const unsigned index = slice.info.key.column.index;
    const bool superseded = slice.info.key.k != wanted_k;
    if (index >= policy::max_width || !group.view->working(slice.drive)) continue;
    const revision_slices& own = revisions[slice.info.key.k];
    // In a group that has been narrowed, the copy may lie beside another slice of the same revision.
    const bool may_go = whole || (group.view->entry(slice.drive)->retired && !group.converting());
    if (whole && (superseded || index >= group.drives.size())) {
      for (const auto& [position, replacement] : full.by_index) needed.insert(replacement);
    } else if (may_go && !lies_in_place(group, slice) && own.in_place[index]) {
      needed.insert(own.by_index.at(index));
    } else {
      continue;
    }
    plan.surplus.push_back(slice);
  }
  for (const held_slice* replacement : needed) plan.replacements.push_back(*replacement);
}

/// The remains of a segment that cannot be decoded may be in columns that a narrowed group no longer has. They are kept
/// all the same, on the group's other drives, so that the drive that holds them can leave.
void plan_shelters(segment_plan& plan, const group_layout& group, std::span<const held_slice> slices) {
  for (const held_slice& slice : slices) {
    const unsigned index = slice.info.key.column.index;
    if (index < group.drives.size() || slice.info.corrupt || !group.view->entry(slice.drive)->retired) continue;
    const drive_id shelter = group.drive_for(index);
    if (shelter == slice.drive) continue;
    const auto copy = std::ranges::find_if(slices, [&](const held_slice& other) {
      return other.drive == shelter && other.info.key == slice.info.key && !other.info.corrupt;
    });
    if (copy == slices.end()) {
      if (group.writable[index % group.drives.size()]) plan.copies.push_back(slice);
    } else if (group.view->working(slice.drive)) {
      plan.surplus.push_back(slice);
      plan.replacements.push_back(*copy);
    }
  }
}

}  // namespace

group_layout::group_layout(const cluster_map& map, group_id group, const drive_view& drives_now)
    : id(group),
      version(map.layout_version),
      shape(shape_of(map.policies.at(raw(map.groups.at(raw(group)).policy)))),
      drives(map.groups.at(raw(group)).drives),
      index_k(shape.k),
      weakest_index_k(shape.k),
      former(map.groups.at(raw(group)).former),
      view(&drives_now) {
  for (size_t index = 0; index < drives.size(); ++index) {
    readable[index] = view->readable(drives[index]);
    writable[index] = view->writable(drives[index]);
    roomy[index] = view->roomy(drives[index]);
  }
  const auto& laid_out = map.groups.at(raw(group));
  holds_index = laid_out.index_k != 0;
  if (holds_index) {
    index_k = laid_out.index_k;
    weakest_index_k = std::max(laid_out.index_k, laid_out.former_index_k);
  }
  if (laid_out.former_index_k == 0 || writable.count() < drives.size()) return;
  const auto has_room = [&](drive_id drive) {
    const drive_report& report = *view->report(drive);
    return report.free_bytes >= report.capacity_bytes / 100 * (100 - roomy_below_percent);
  };
  strengthening = std::ranges::all_of(drives, has_room) || index_is_exposed(map, topology(map), laid_out);
}

repair_class group_layout::complete_class() const {
  const int tolerance = static_cast<int>(readable.count()) - static_cast<int>(shape.k);
  return {.tolerance = tolerance, .deficit = static_cast<int>(shape.m) - tolerance};
}

segment_plan plan_segment(const group_layout& group, std::span<const held_slice> slices) {
  INVARIANT(!slices.empty());
  revision_map revisions = sort_by_revision(group, slices);
  const auto best =
      std::ranges::max_element(revisions, {}, [&](const auto& entry) { return tolerance_of(slices, entry.first); });
  const unsigned best_k = best->first;
  const bool metadata = slices.front().info.metadata;
  const unsigned wanted_k = target_k(group, slices, revisions);

  segment_plan plan;
  plan.kind = class_of(group, metadata, best_k, tolerance_of(slices, best_k));
  const int tolerance = plan.kind.tolerance;
  plan.awaits_strengthening = metadata && tolerance >= 0 && revisions.rbegin()->first > group.index_k;
  // What is mended anyway, by a conversion or from a stronger revision, is no news.
  if (plan.awaits_strengthening && wanted_k > group.weakest_index_k) plan.unexpected_index_k = wanted_k;
  plan.absent = group.writable;
  for (const held_slice& slice : slices) {
    // Drives are not listed at one instant, so a segment that is being coded again may show too little of either code.
    const bool counts = tolerance >= 0 || revisions.size() == 1 || slice.info.key.k == wanted_k;
    if (counts && slice.info.key.column.index < group.drives.size()) plan.absent.reset(slice.info.key.column.index);
  }
  const index_set written = revisions[wanted_k].in_place;

  // With a drive out, a lowered revision survives more failures than the policy's own would.
  const index_set paid = paid_for(group, slices, wanted_k);
  const bool can_be_whole = tolerance >= 0 && (group.roomy | written | paid).count() == group.drives.size();
  plan.k = can_be_whole ? wanted_k : best_k;
  plan.from_reserve = can_be_whole && group.converting() && revisions.size() > 1;
  if (tolerance >= 0) {
    choose_sources(plan, revisions[tolerance_of(slices, plan.k) >= 0 ? plan.k : best_k]);
    plan_writes(plan, group, revisions[plan.k]);
    if (group.converting() && plan.k != wanted_k) keep_to_losses(plan, group, revisions[plan.k]);
  } else {
    for (const auto& [k, revision] : revisions) plan_writes(plan, group, revision);
    plan_shelters(plan, group, slices);
  }
  plan_removals(plan, group, slices, revisions, wanted_k);
  plan.awaits_conversion =
      group.converting() && tolerance >= 0 && (written.count() < group.drives.size() || !plan.surplus.empty());
  return plan;
}

repair_task segment_task(const group_layout& group, std::span<const held_slice> slices, const segment_plan& plan) {
  const slice_info& any = slices.front().info;
  std::set<drive_id> elsewhere;
  for (const held_slice& slice : slices) {
    if (!lies_in_place(group, slice)) elsewhere.insert(slice.drive);
  }
  // Moving the remains of a segment that cannot be decoded makes nothing safer.
  const repair_class only_moves{.tolerance = static_cast<int>(group.shape.m), .deficit = 0};
  return {.kind = plan.kind.tolerance < 0 ? only_moves : plan.kind,
          .metadata = any.metadata,
          .lineage = 0,
          .group = group.id,
          .segment = any.key.segment,
          .bytes = any.segment_size,
          .elsewhere = {elsewhere.begin(), elsewhere.end()}};
}

}  // namespace strew
