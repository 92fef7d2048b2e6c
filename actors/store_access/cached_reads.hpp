#pragma once

#include "actors/framework/service.hpp"
#include "storage/blob_store.hpp"
#include "storage/drive/limits.hpp"

namespace strew {

/// The first `length` bytes of the pieces, if this node's own drives have their data slices in the system's cache. It
/// waits for no disk and mends nothing: after any failure, use a `segment_reader`.
///
/// It checks each block. A `segment_reader` would also check each whole segment among the pieces before any of it is
/// sent, so this fails unless one has done that.
task<std::vector<buffer>> read_cached(service& self, std::vector<piece> pieces, uint32_t length);

}  // namespace strew
