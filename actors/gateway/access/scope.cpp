#include "actors/gateway/access/scope.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/names.hpp"
#include "storage/bucket/keys.hpp"

namespace strew::s3 {

result<key_grant> parse_key_grant(std::string_view text) {
  const size_t colon = text.rfind(':');
  const auto access = colon == std::string_view::npos ? "" : text.substr(colon + 1);
  const auto [bucket, prefix] = cut(text.substr(0, colon), '/');
  const auto wrong = [&](std::string_view why) {
    return fail(errc::invalid, fmt::format("cannot allow \"{}\": {}", text, why));
  };
  if (access != "read" && access != "write") return wrong("write BUCKET:read, BUCKET:write or BUCKET/PREFIX:write");
  if (bucket.ends_with('*') || prefix.ends_with('*'))
    return wrong("there are no wildcards; a prefix covers all that starts with it");
  if (const auto named = check_new_bucket_name(bucket); !named) return wrong(named.error().message);
  if (const auto keyed = check_key(prefix); !keyed) return wrong(keyed.error().message);
  return key_grant{.bucket = std::string(bucket), .prefix = std::string(prefix), .write = access == "write"};
}

std::string format_key_grant(const key_grant& grant) {
  return fmt::format("{}{}{}:{}", grant.bucket, grant.prefix.empty() ? "" : "/", grant.prefix,
                     grant.write ? "write" : "read");
}

bool reaches(std::span<const key_grant> grants, std::string_view bucket) {
  return std::ranges::count(grants, bucket.substr(0, bucket.find(snapshot_separator)), &key_grant::bucket) > 0;
}

bool scope_allows(std::span<const key_grant> grants, permission wanted, std::string_view bucket,
                  std::optional<std::string_view> key) {
  static const auto reads = split_list(
      "GetBucketLocation GetBucketObjectLockConfiguration GetBucketVersioning GetObject GetObjectAttributes "
      "GetObjectLegalHold GetObjectRetention GetObjectTagging ListBucket ListBucketMultipartUploads ListBucketVersions",
      ' ');
  static const auto writes = split_list(
      "AbortMultipartUpload DeleteObject DeleteObjectTagging ListMultipartUploadParts PutObject PutObjectTagging", ' ');
  const bool reading = std::ranges::count(reads, wanted.action) > 0;
  if (!reading && (!key || std::ranges::count(writes, wanted.action) == 0)) return false;
  // It may not destroy a version, nor fill another's upload, which may have an ACL or a lock.
  if ((wanted.action == "DeleteObject" || wanted.action == "PutObject") && wanted.held_by != holders::bucket_writers)
    return false;
  return std::ranges::any_of(grants, [&](const key_grant& grant) {
    return grant.bucket == bucket && (reading || grant.write) && (!key || key->starts_with(grant.prefix));
  });
}

}  // namespace strew::s3
