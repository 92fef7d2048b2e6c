#pragma once

#include "codec/erasure.hpp"
#include "messages/slice.hpp"

namespace strew {

/// Codes the slices `wanted` of revision `k`, from as many whole slices as their own revision needs; `source` describes
/// any one of them. Fails with `corrupt` unless they decode to the segment that was written.
result<std::vector<buffer>> rebuild_slices(erasure_coder& coder, const slice_info& source, const slice_set& have,
                                           unsigned k, std::span<const unsigned> wanted);

}  // namespace strew
