#pragma once

#include "codec/policy.hpp"
#include "storage/repair/drive_view.hpp"

namespace strew::test {

constexpr uint64_t terabyte = uint64_t{1} << 40U;

/// A cluster map and its drives' reports. Drives are numbered from 1 as they are added, and all answer.
struct sample_map {
  /// Nodes are named "a", "b" and so on.
  sample_map(policy shape, size_t nodes, size_t drives_each);
  /// Without drives or groups.
  explicit sample_map(policy shape);

  drive_id add_drive(const std::string& node, uint64_t capacity = terabyte, const std::string& zone = "");
  drive_entry& entry(drive_id drive) { return map.drives.at(raw(drive) - 1); }
  drive_view view() const { return {map, reports}; }
  /// It stops answering, and is abandoned.
  void lose(drive_id drive);

  size_t columns_on(drive_id drive) const;
  /// The most columns that one node has of one group.
  size_t most_on_a_node() const;

  cluster_map map;
  std::map<drive_id, drive_report> reports;
};

}  // namespace strew::test
