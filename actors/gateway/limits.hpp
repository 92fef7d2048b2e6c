#pragma once

// Every bound that a client of the gateway can meet. docs/s3.md lists them for users.

#include <cstddef>
#include <cstdint>

#include "storage/time.hpp"

namespace strew::limits {

constexpr size_t kib = size_t{1} << 10U;
constexpr size_t mib = size_t{1} << 20U;

// Connections.
constexpr size_t connections = 4096;
constexpr size_t refused_connections = 256;  ///< Further ones that are kept just long enough to be told SlowDown.
constexpr duration idle_time = 120s;         ///< Between requests.
constexpr duration head_time = 20s;          ///< For a whole request head; on a new connection, from its start.
constexpr duration stall_time = 60s;         ///< Without a byte of a body moving.
constexpr duration linger_time = 10s;        ///< For dropping the rest of a refused body, so that the answer is seen.
constexpr size_t head_bytes = 32 * kib;
constexpr size_t head_fields = 256;  ///< Headers; and, apart from them, query parameters or form fields.

// Memory for bodies is in storage/memory_plan.hpp.
constexpr size_t waiting_uploads = 1024;  ///< For that memory, of one key on one node,
constexpr duration memory_time = 90s;     ///< and for this long at a time.

/// Of a node's connections, and of each kind of its memory. All callers without a key count as one.
constexpr size_t share_of_one_key(size_t whole) {
  return whole / 4 * 3;
}

// Temporary credentials.
constexpr uint64_t least_session_seconds = 900;
constexpr uint64_t usual_session_seconds = 3600;
constexpr uint64_t most_session_seconds = uint64_t{7} * 24 * 3600;
constexpr size_t session_policy_bytes = 4 * kib;  ///< Without its blanks.

// Documents.
constexpr size_t document_bytes = 64 * kib;
constexpr size_t list_document_bytes = 4 * mib;  ///< DeleteObjects and CompleteMultipartUpload.
constexpr size_t lifecycle_bytes = 256 * kib;
constexpr size_t bucket_policy_bytes = 20 * kib;
constexpr size_t document_depth = 16;
constexpr size_t xml_tags = 200'000;

// S3's own.
constexpr size_t key_bytes = 1024;
constexpr size_t metadata_bytes = 2 * kib;
constexpr size_t content_header_bytes = 8 * kib;
constexpr uint64_t put_bytes = uint64_t{5} << 30U;  ///< Of one PUT or part.
constexpr uint64_t least_part_bytes = 5 * mib;
constexpr uint32_t parts = 10'000;
constexpr uint32_t page_entries = 1000;
constexpr size_t batch_keys = 1000;
constexpr size_t object_tags = 10;
constexpr size_t bucket_tags = 50;
constexpr size_t grants = 100;
constexpr size_t cors_rules = 100;
constexpr size_t lifecycle_rules = 1000;
constexpr wall_time clock_skew = wall_second * 15 * 60;
constexpr uint64_t presigned_seconds = uint64_t{7} * 24 * 3600;

}  // namespace strew::limits
