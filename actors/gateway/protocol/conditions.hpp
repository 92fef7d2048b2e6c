#pragma once

#include "actors/gateway/http/message.hpp"
#include "storage/time.hpp"

namespace strew::s3 {

/// The condition that a version does not meet, if any.
struct freshness {
  std::string_view unmet{};   ///< A header's name, as S3 spells it.
  bool not_modified = false;  ///< It is one of those that a read answers with 304.

  bool operator==(const freshness&) const = default;
};

/// Judges If-Match, If-None-Match, If-Modified-Since and If-Unmodified-Since, each with `prefix` before its name.
freshness judge_conditions(const fields& headers, std::string_view prefix, std::string_view etag, wall_time modified);

/// Whether a Range applies: there is no If-Range, or it names this version.
bool range_applies(const fields& headers, std::string_view etag, wall_time modified);

/// The tags of an If-Match or If-None-Match header, without quotes. Weak ones count only if `weak_too`.
std::vector<std::string> parse_etags(std::string_view header, bool weak_too);

}  // namespace strew::s3
