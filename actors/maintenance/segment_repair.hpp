#pragma once

#include "actors/monitor/sight.hpp"
#include "codec/erasure.hpp"
#include "messages/unit.hpp"
#include "storage/repair/segment_plan.hpp"

namespace strew {

/// Mends one segment: looks, does what the plan says, and looks again, until nothing is left to do. Every step only
/// adds slices, but for the last, which removes what has been seen to be replaced.
class segment_repair {
public:
  segment_repair(service& self, erasure_coder& coder, const carry_out& request);

  task<> run();

  uint64_t read_bytes() const { return read_bytes_; }
  uint64_t written_bytes() const { return written_bytes_; }

private:
  task<std::vector<held_slice>> find_all(const group_layout& group);
  task<> write_lacking(const group_layout& group, const segment_plan& plan);
  task<> copy_slice(const group_layout& group, held_slice stray);
  task<> rebuild(const group_layout& group, const segment_plan& plan);
  /// The slices that the plan lacks, from k of its sources other than `shunned`.
  task<std::vector<buffer>> code_from_sources(const segment_plan& plan, std::optional<size_t> shunned);
  task<> remove_surplus(const group_layout& group, const segment_plan& plan);
  task<> verify_slice(held_slice slice, uint64_t layout);
  task<buffer> fetch(held_slice slice);
  task<> store(const group_layout& group, slice_info info, buffer bytes, bool from_reserve = false);

  service& self_;
  erasure_coder& coder_;
  repair_task task_;
  precedence rank_;
  uint64_t read_bytes_ = 0;
  uint64_t written_bytes_ = 0;
};

}  // namespace strew
