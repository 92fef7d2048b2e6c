#pragma once

// Reading objects, versions and uploads from a view of a bucket.

#include "messages/change.hpp"
#include "storage/bucket/view.hpp"

namespace strew {

constexpr uint32_t max_listed = 1000;
constexpr uint32_t max_parts = 10'000;

/// A key's latest version, and the one that was asked for.
struct found_version {
  std::optional<object> latest;
  std::optional<object> wanted;
  bool is_latest = false;
};

/// `version` is an ID, "null", or empty for the latest. `invalid` if it is none of those.
task<found_version> find_version(bucket_view view, std::string key, std::string version);

/// `no_such_key`; or `no_such_version` if one was named.
error no_such_object(std::string_view version);

/// An open upload; or `no_such_upload`.
task<object> find_upload(bucket_view view, std::string key, std::string upload);

/// At most `limit` parts of an upload, with numbers above `after`.
task<std::vector<part>> parts_of(bucket_view view, uint64_t upload, uint32_t after, size_t limit);

/// One page. What a common prefix rolls up is skipped, not read. Keys whose part of the tree is lost are left out.
task<listing> list_page(bucket_view view, list_query query);

}  // namespace strew
