#pragma once

// How commands take a point in a bucket's history, and show one.

#include "actors/cli/command.hpp"

namespace strew {

constexpr const char* point_help =
    "A snapshot, a version, or a time: 2026-01-31T14:05:00Z, '2026-01-31 14:05', '10m ago', yesterday, now";

/// Adds the user's words for a point to a query, with the times that they may mean here.
result<> add_point(query_list& query, const std::string& name, const std::string& words);

/// The name under which S3 reads the bucket at the point that --at gives, if it gives one.
result<std::string> bucket_at(const std::string& bucket, const invocation& typed);

std::string version_text(const nlohmann::json& one);

}  // namespace strew
