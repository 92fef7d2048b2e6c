#pragma once

// A head as its record holds it. The batches of the tail come last, each by itself, so that a commit which only adds a
// batch only adds bytes.

#include "messages/bucket.hpp"

namespace strew {

/// It leaves the head as it was, and takes it apart only to spare a copy of the tail.
buffer encode_head(bucket_head& head);

/// Also reads a head that is one plain value.
result<bucket_head> decode_head(const buffer& bytes);

}  // namespace strew
