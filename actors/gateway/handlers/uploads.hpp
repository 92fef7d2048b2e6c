#pragma once

// What the handlers of multipart uploads share.

#include "actors/gateway/handlers/objects.hpp"

namespace strew::s3 {

result<uint32_t> part_number_of(const request& asked);

/// The upload that the request names, with up to `most` of its parts after `after`, if the caller has the route's
/// permission. A grant of WRITE on the bucket reaches only the uploads that its holder began.
task<list_parts::reply> open_upload(request& asked, uint32_t after, uint32_t most);

/// What a part of the request's upload must be written with.
struct part_terms {
  uint32_t number = 0;
  std::string policy{};
  object_cipher cipher{};
  const checksum_algorithm* algorithm = nullptr;
};

task<part_terms> open_part(request& asked);
task<outcome> commit_part(request& asked, const part_terms& terms, stored_body body);

/// The upload's cipher; or none, for a request that lacks an SSE-C key but can do without.
result<object_cipher> unlock_if_given(const request& asked, const object& upload);

/// Some clients repeat the header with which the upload began. It cannot ask for anything else.
result<> check_same_encryption(const request& asked, const object_cipher& cipher);

}  // namespace strew::s3
