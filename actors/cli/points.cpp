#include "actors/cli/points.hpp"

#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "actors/cli/moments.hpp"
#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

result<std::string> times_meant_by(const std::string& words) {
  if (words.empty()) return fail(errc::invalid, "name a snapshot, a version or a time");
  TRY(const auto times, parse_moment(words, to_micros(std::chrono::system_clock::now().time_since_epoch())));
  return fmt::format("{}", fmt::join(times, ","));
}

}  // namespace

result<> add_point(query_list& query, const std::string& name, const std::string& words) {
  TRY(const auto times, times_meant_by(words));
  query.emplace_back(name, words);
  if (!times.empty()) query.emplace_back(name + "_times", times);
  return done{};
}

result<std::string> bucket_at(const std::string& bucket, const invocation& typed) {
  if (!typed.has("--at")) return bucket;
  const auto words = typed.text("--at");
  TRY(const auto times, times_meant_by(words));
  if (words.find('/') != std::string::npos) {
    return fail(errc::invalid,
                fmt::format("\"{}\" is no snapshot, version or time; write a date as 2026-01-31", words));
  }
  if (bucket.find(snapshot_separator) != std::string::npos) {
    return fail(errc::invalid, fmt::format("{} names a point already; leave out --at", bucket));
  }
  return fmt::format("{}{}{}@{}", bucket, snapshot_separator, words, times);
}

std::string version_text(const nlohmann::json& one) {
  return fmt::format("version {} ({})", one.at("version").dump(), local_time(one.at("time")));
}

}  // namespace strew
