#pragma once

// When a copy can use its source's bytes as they lie, and what its body then is.

#include "actors/gateway/handlers/uploads.hpp"

namespace strew::s3 {

struct copy_source {
  resource name;
  bucket_view bucket;
  opened_object opened;
  object_cipher cipher;
  std::unique_ptr<object_reader> reader;  ///< If there is one, it has taken over keeping the object open.
};

/// The body of a copy of the whole object, if it can be shared. The draft then takes on the source's encryption.
result<std::optional<stored_body>> share_object(const request& asked, const copy_source& source, draft& made);

/// The same for a part. Its ETag is the MD5 of its bytes, so those are read unless they are one part of the source.
task<std::optional<stored_body>> share_part(request& asked, copy_source& source, byte_range range,
                                            const part_terms& terms);

}  // namespace strew::s3
