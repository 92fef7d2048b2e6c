#include "actors/gateway/protocol/names.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/limits.hpp"

namespace strew::s3 {

std::string bucket_in_host(std::string_view host, std::span<const std::string> domains) {
  const auto name = lower_case(cut(host, ':').first);
  size_t matched = 0;  // the longest domain wins, so that one may lie under another
  const auto consider = [&](std::string_view domain) {
    if (name.size() < domain.size()) return;
    const size_t start = name.size() - domain.size();
    if ((start == 0 || name[start - 1] == '.') && equal_ignoring_case(std::string_view(name).substr(start), domain)) {
      matched = std::max(matched, domain.size());
    }
  };
  consider("localhost");
  for (const auto& domain : domains) consider(domain);
  return matched == 0 || matched == name.size() ? std::string() : name.substr(0, name.size() - matched - 1);
}

resource locate(std::string_view host, std::string_view path, std::span<const std::string> domains) {
  if (path.starts_with('/')) path.remove_prefix(1);
  if (auto bucket = bucket_in_host(host, domains); !bucket.empty()) {
    return {.bucket = std::move(bucket), .key = std::string(path), .in_host = true};
  }
  const auto [bucket, key] = cut(path, '/');
  return {.bucket = std::string(bucket), .key = std::string(key)};
}

result<resource> parse_copy_source(std::string_view text) {
  constexpr std::string_view version_mark = "?versionId=";
  const size_t mark = text.rfind(version_mark);
  const bool versioned = mark != std::string_view::npos;
  const auto path = decode_component(text.substr(0, mark));
  const auto version = decode_path(versioned ? text.substr(mark + version_mark.size()) : "");
  auto source = locate("", path.value_or(""), {});
  if (!version || (versioned && version->empty()) || source.bucket.empty() || source.key.empty()) {
    return invalid_argument("x-amz-copy-source", text,
                            "x-amz-copy-source must be BUCKET/KEY, URL-encoded, and may end in ?versionId=ID.");
  }
  TRY_OK(check_key(source.key));
  source.version = *version;
  return source;
}

result<> check_new_bucket_name(std::string_view name) {
  const auto has = [&](std::string_view part) { return name.find(part) != std::string_view::npos; };
  const auto only = [&](std::string_view letters) { return name.find_first_not_of(letters) == std::string_view::npos; };
  const auto invalid = [](std::string_view why) {
    return refuse("InvalidBucketName", fmt::format("A bucket's name {}.", why));
  };
  if (name.size() < 3 || name.size() > 63) return invalid("has 3 to 63 characters");
  if (!only("abcdefghijklmnopqrstuvwxyz0123456789.-")) return invalid("has only a-z, 0-9, dots and hyphens");
  const bool bad_end = name.front() == '.' || name.front() == '-' || name.back() == '.' || name.back() == '-';
  if (bad_end || has("..") || has(".-") || has("-.")) {
    return invalid("has a letter or digit at each end and on both sides of a dot");
  }
  if (only("0123456789.") && std::ranges::count(name, '.') == 3) return invalid("cannot look like an IP address");
  if (has(snapshot_separator) || name.ends_with("--at")) return invalid("cannot have --at--, which names a snapshot");
  return done{};
}

result<> check_key(std::string_view key) {
  if (key.size() > limits::key_bytes) {
    return refuse("KeyTooLongError",
                  fmt::format("A key may have {} bytes; this has {}.", limits::key_bytes, key.size()),
                  {{"Size", std::to_string(key.size())}, {"MaxSizeAllowed", std::to_string(limits::key_bytes)}});
  }
  if (!utf8_length(key) || key.find('\0') != std::string_view::npos) {
    return refuse("InvalidURI", "Couldn't parse the specified URI: a key must be UTF-8 without NUL.");
  }
  return done{};
}

}  // namespace strew::s3
