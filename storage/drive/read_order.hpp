#pragma once

// In what order a disk serves the reads that wait for it, and which of them it serves with one move.

#include <map>
#include <vector>

#include "messages/drive.hpp"
#include "storage/time.hpp"

namespace strew {

/// A range of a slice, cut to its end.
struct wanted_range {
  indexed_slice slice{};
  uint32_t offset = 0;
  uint32_t length = UINT32_MAX;
  bool verify = false;  ///< It is read from the disk itself, and its header is checked too.

  /// How far into its file it reaches.
  uint64_t end() const;
  /// Whether one read can go on from the end of `earlier` through this.
  bool adjoins(const wanted_range& earlier) const;
};

/// The most that is read for several neighbours at once.
constexpr uint64_t max_joined_bytes = uint64_t{8} << 20U;

/// Sweeps across the disk in one direction, but turns to a read that has waited too long.
class read_order {
public:
  static constexpr duration deadline = 1s;
  /// A hard disk streams about this much in the time of one move.
  static constexpr uint64_t move_bytes = uint64_t{1} << 20U;

  /// Numbers rise.
  void add(uint64_t number, const wanted_range& wanted, instant now);
  /// The numbers of the next reads, in order: a run of neighbours, and further runs until all cost `bytes`.
  std::vector<uint64_t> take(uint64_t bytes, instant now);
  size_t size() const { return by_place_.size(); }

private:
  using position = std::tuple<uint32_t, uint64_t, uint64_t>;  ///< Extent, offset and number.

  std::map<position, wanted_range> by_place_;
  std::map<uint64_t, std::pair<position, instant>> by_number_;
  position arm_{};
};

}  // namespace strew
