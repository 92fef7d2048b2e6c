#pragma once

// What one segment lacks, and what to do about it.
//
// A segment may lie on the drives in several revisions, one for each k. Changing its code is always the same three
// steps: write the wanted revision beside the others, read all of it back, and only then remove the others. So it never
// survives less than the weaker of the two, and needs room for one more copy of only itself. Nothing is kept of how far
// that got: the next plan follows from what the drives hold.
//
// Two repairs must never each remove what the other relies on. Under one layout version of the map they want the same
// revision, or for the index each removes only higher ks than it keeps. Between versions the units decide: see
// actors/unit/removal_guard.hpp.

#include <bitset>
#include <span>

#include "codec/policy.hpp"
#include "messages/monitor.hpp"
#include "storage/held_slice.hpp"
#include "storage/repair/drive_view.hpp"

namespace strew {

/// Some of a group's slice indexes.
using index_set = std::bitset<policy::max_width>;

/// A group as the map lays it out, and the state of its drives. The map and the view must outlive it.
struct group_layout {
  group_layout(const cluster_map& map, group_id group, const drive_view& drives);

  /// The class of a segment of which every drive that answers holds its slice.
  repair_class complete_class() const;
  /// Where a slice is written, also if the group has no such column any more.
  drive_id drive_for(size_t index) const { return drives.at(index % drives.size()); }
  bool converting() const { return !former.empty(); }

  group_id id;
  uint64_t version;  ///< The map's layout version.
  policy shape;
  std::vector<drive_id> drives;  ///< By slice index.
  index_set readable;
  index_set writable;
  index_set roomy;
  unsigned index_k;          ///< What index segments should have.
  unsigned weakest_index_k;  ///< The highest that the map expects any of them to have.
  bool holds_index = false;
  /// Whether there may be index segments with a higher k, and the drives have the room to code them again.
  bool strengthening = false;
  std::span<const former_code> former;
  const drive_view* view;
};

struct segment_plan {
  repair_class kind{};
  /// Good slices that lie elsewhere, and that their column's drive lacks.
  std::vector<held_slice> copies{};
  /// The revision to complete, and the indexes of it that have to be coded.
  unsigned k = 0;
  std::vector<unsigned> rebuilds{};
  /// A conversion may dip into the drives' reserves to finish a segment: half of one would take room and free none.
  bool from_reserve = false;
  /// One good slice for each index of the revision to decode, best first. Empty if the segment cannot be decoded.
  std::vector<held_slice> sources{};
  /// Strays and other revisions that may go, once `replacements` are verified where the current map wants them.
  std::vector<held_slice> surplus{};
  std::vector<held_slice> replacements{};
  /// Writable columns that show no trace of the segment, as while it is being written or removed.
  index_set absent{};

  bool awaits_strengthening = false;  ///< It is part of the index, and has a revision that is weaker than it should be.
  /// If not zero: the k of an index segment that is weaker than the map says any is, as after a write that stalled.
  unsigned unexpected_index_k = 0;
  bool awaits_conversion = false;  ///< Its group is being converted, and it can be read but is not as it should be.

  bool has_work() const { return !copies.empty() || !rebuilds.empty() || !surplus.empty(); }
};

/// From every slice of the segment, of any revision, that drives within reach hold. There must be one.
segment_plan plan_segment(const group_layout& group, std::span<const held_slice> slices);

/// The entry for the repair list.
repair_task segment_task(const group_layout& group, std::span<const held_slice> slices, const segment_plan& plan);

}  // namespace strew
