#pragma once

// What can be saved of a record that may have lost its quorum for good.

#include "storage/record_choice.hpp"

namespace strew {

/// What the surviving members of one generation hold, with slices.
struct record_remains {
  record_ref record{};
  record_replies replies{};
  size_t votes = 0;  ///< How many of them have kept all their promises.
};

struct salvaged_record {
  buffer payload{};
  /// The newest generation has a quorum and a value, so the record works as it is.
  bool sound = false;
  /// No later value can have been committed.
  bool latest = false;
};

/// The newest value that can be decoded, from the generations of one lineage, by their numbers.
/// Fails at a value of a newer format, which is no damage to fall back from.
result<std::optional<salvaged_record>> salvage_record(erasure_coder& coder,
                                                      const std::map<uint64_t, record_remains>& generations);

}  // namespace strew
