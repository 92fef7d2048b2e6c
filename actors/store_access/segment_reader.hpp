#pragma once

#include <set>

#include "actors/framework/service.hpp"
#include "codec/erasure.hpp"
#include "messages/unit.hpp"
#include "storage/blob_store.hpp"
#include "storage/held_slice.hpp"
#include "storage/read_plan.hpp"

namespace strew {

/// What became of each slice that a read asked for.
struct slice_timing {
  slice_source source;
  duration arrived{};  ///< Since the read began.
};

/// Reads checked bytes from the units that will answer soonest, decoding where it must.
class segment_reader {
public:
  segment_reader(service& self, bool holds, precedence rank = precedence::user)
      : self_(self), holds_(holds), rank_(rank) {}

  /// The bytes of the pieces, in order. Fails with `unreadable` if too few good slices are within reach.
  task<std::vector<buffer>> read(std::vector<piece> pieces, std::vector<slice_timing>* timings = nullptr);

  /// The same, for a bucket's own structures. Fails with `lost` instead if no drive that may come back could help.
  task<buffer> read_index(std::vector<piece> pieces);

  /// Asks every drive in reach to read and check what it has of a segment, and waits for all.
  task<std::vector<held_slice>> locate(group_id group, segment_name name);

private:
  class attempt;

  struct search_result {
    std::vector<held_slice> slices;
    std::set<drive_id> answered;
  };

  task<std::vector<buffer>> read_pieces(std::vector<piece> pieces, bool index, std::vector<slice_timing>* timings);
  task<std::vector<buffer>> read_range(blob source, segment_range range, bool index,
                                       std::vector<slice_timing>* timings);
  task<search_result> search(group_id group, segment_name name, bool verify);
  bool background() const { return rank_ != precedence::user; }
  task<bool> heard_from_all(std::set<drive_id> answered, instant since);

  service& self_;
  erasure_coder coder_;
  bool holds_;
  precedence rank_;
};

}  // namespace strew
