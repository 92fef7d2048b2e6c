#pragma once

// What a key that was made with --allow may do. Its grants hold whoever owns the bucket, and nothing else does: no ACL
// or policy can give it more, though a policy's Deny still binds it.

#include <span>

#include "actors/gateway/access/authorize.hpp"

namespace strew::s3 {

constexpr size_t most_key_grants = 100;

/// BUCKET[/PREFIX]:read, or the same with :write.
result<key_grant> parse_key_grant(std::string_view text);
std::string format_key_grant(const key_grant& grant);

/// Whether any grant is on the bucket, or on the bucket whose past this name is a view of.
bool reaches(std::span<const key_grant> grants, std::string_view bucket);

/// `key` is the object's, or a listing's prefix. Without one, any grant on the bucket will do for a read.
bool scope_allows(std::span<const key_grant> grants, permission wanted, std::string_view bucket,
                  std::optional<std::string_view> key);

}  // namespace strew::s3
