#pragma once

// What keeps a change from going round between stores that mirror each other.
//
// A mirror's request lists the buckets that its change has come through, and the journal keeps that list. A mirror does
// not send a change to a bucket that is on it. It learns its target's ID from the answer to HeadBucket.

#include "actors/gateway/http/message.hpp"
#include "messages/error.hpp"
#include "messages/map.hpp"

namespace strew::s3 {

constexpr std::string_view via_header = "x-strew-via";
constexpr std::string_view identity_header = "x-strew-bucket";
constexpr size_t most_hops = 8;

/// Empty if the request is no mirror's.
result<std::vector<bucket_id>> parse_via(const fields& headers);
/// With the sender at the end. Of a longer way it keeps the last hops.
std::string format_via(std::vector<bucket_id> via, bucket_id sender);

/// All zeros if the target is no Strew.
struct target_identity {
  bucket_id id{};
  bucket_id mirrors_to{};  ///< Zero unless it is mirrored to a Strew itself.
};

std::string format_identity(const bucket_entry& bucket);
target_identity parse_identity(std::string_view text);

}  // namespace strew::s3
