#pragma once

#include "actors/runtime/service.hpp"
#include "codec/erasure.hpp"
#include "storage/blob_store.hpp"
#include "storage/read_plan.hpp"

namespace strew {

/// What became of each slice that a read asked for.
struct slice_timing {
  slice_source source;
  duration arrived{};  ///< Since the read began.
};

struct found_slice {
  drive_id drive{};
  slice_info info;
};

/// Reads checked bytes from the units that will answer soonest, decoding where it must.
class segment_reader {
public:
  segment_reader(service& self, bool holds, bool background = false)
      : self_(self), holds_(holds), background_(background) {}

  /// The bytes of the pieces, in order. Fails with `unreadable` if too few good slices are within reach.
  task<std::vector<buffer>> read(std::vector<piece> pieces, std::vector<slice_timing>* timings = nullptr);

  /// Asks every drive in reach what it has of a segment. With `verify`, they read it, and all are waited for.
  task<std::vector<found_slice>> locate(group_id group, segment_name name, bool verify);

private:
  class attempt;

  task<std::vector<buffer>> read_range(blob source, segment_range range, std::vector<slice_timing>* timings);

  service& self_;
  erasure_coder coder_;
  bool holds_;
  bool background_;
};

}  // namespace strew
