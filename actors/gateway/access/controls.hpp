#pragma once

// The bucket settings that rein ACLs and policies in.

#include "actors/gateway/protocol/xml.hpp"

namespace strew::s3 {

/// Who owns a new object. With `bucket_owner_enforced`, ACLs count for nothing.
enum class ownership : uint8_t { object_writer, bucket_owner_preferred, bucket_owner_enforced };

result<ownership> parse_ownership(const xml_element& root);

struct public_access_block {
  bool block_acls = false;
  bool ignore_acls = false;
  bool block_policy = false;
  bool restrict_bucket = false;
};

result<public_access_block> parse_public_access_block(const xml_element& root);

}  // namespace strew::s3
