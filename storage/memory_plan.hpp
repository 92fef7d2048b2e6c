#pragma once

#include <algorithm>
#include <cstdint>

namespace strew {

/// How a node's one budget of memory is shared out. Each part is a bound, and is taken only as it is used.
struct memory_plan {
  static constexpr uint64_t least_bytes = uint64_t{256} << 20U;
  /// For the program, its threads and its small queues.
  static constexpr uint64_t fixed_bytes = uint64_t{64} << 20U;

  explicit memory_plan(uint64_t budget = uint64_t{1} << 30U) : total(budget) {
    constexpr uint64_t gib = uint64_t{1} << 30U;
    uint64_t left = std::max(budget, 2 * fixed_bytes) - fixed_bytes;
    const auto percent = [whole = left, &left](uint64_t share, uint64_t most) {
      const uint64_t bytes = std::min(whole / 100 * share, most);
      left -= bytes;
      return bytes;
    };
    uploads = percent(40, 4 * gib);
    downloads = percent(12, 2 * gib);
    small_transfers = percent(12, gib / 2);
    documents = percent(4, gib / 16);
    repairs = percent(7, gib / 2);
    idle_buffers = percent(5, gib / 2);
    journals = left / 4;
    marks = left / 8;
    drive_indexes = left / 4;
    tree_nodes = left - journals - marks - drive_indexes;
  }

  uint64_t total;
  uint64_t uploads;          ///< Large bodies on their way in.
  uint64_t downloads;        ///< Large bodies on their way out, in steps that suit a disk.
  uint64_t small_transfers;  ///< Small bodies, and downloads that found no room above.
  uint64_t documents;        ///< XML and JSON in requests.
  uint64_t repairs;          ///< Segments that are being repaired.
  uint64_t idle_buffers;     ///< Kept for the next transfer.
  uint64_t journals;         ///< Buckets' edits that are not yet in their trees.
  uint64_t marks;            ///< What a pass of reclaiming has found to be needed.
  uint64_t drive_indexes;    ///< The caches of all drives' indexes together.
  uint64_t tree_nodes;       ///< The cache of buckets' trees.
};

}  // namespace strew
