#pragma once

#include "actors/gateway/transfer/body_hasher.hpp"
#include "actors/gateway/transfer/budget.hpp"
#include "actors/gateway/transfer/byte_source.hpp"
#include "actors/gateway/transfer/client_calls.hpp"
#include "actors/gateway/transfer/object_cipher.hpp"

namespace strew::s3 {

/// A body that has passed every check, and that nothing refers to until a change commits it.
struct stored_body {
  client_handle handle{};  ///< Of what is already on the drives; or else
  buffer bytes{};          ///< all of it, to go with the change.
  uint64_t size = 0;       ///< As the user sees it.
  std::string etag{};      ///< As it is to be stored.
  std::optional<checksum> sum{};
  attributes about{};  ///< Its checksum and salt, for the object or part.
  lease held{};
  /// Or it is the bytes from that offset of an object which is open for reading, and must stay so until the commit.
  uint64_t source = 0;
  uint64_t source_offset = 0;
};

struct body_plan {
  bucket_id bucket;
  std::string policy;
  uint64_t most_bytes;  ///< Its size, if that is known. More is EntityTooLarge.
  const object_cipher& cipher;
};

/// Reads the source to its end, hashing and encrypting on the way, with a few segments being written at a time.
task<stored_body> store_body(service& self, body_budget& budget, body_hasher& hasher, byte_source& source,
                             body_digests digests, const body_plan& plan);

}  // namespace strew::s3
