#pragma once

#include <string>
#include <string_view>

#include "messages/error.hpp"

namespace strew {

/// BUCKET/KEY, as commands take it.
struct object_name {
  std::string bucket;
  std::string key;

  std::string text() const { return bucket + "/" + key; }
  std::string path() const { return "/" + text(); }
  /// The same failure, saying what could not be done to this object.
  error cannot(std::string_view action, const error& why) const;
};

/// "BUCKET", "BUCKET/" or "BUCKET/PREFIX", each with or without "s3://".
result<object_name> parse_prefix(std::string_view text);
/// The same, but there must be a key.
result<object_name> parse_object_name(std::string_view text);

}  // namespace strew
