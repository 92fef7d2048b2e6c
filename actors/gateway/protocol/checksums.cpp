#include "actors/gateway/protocol/checksums.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew::s3 {
namespace {

constexpr std::array<checksum_algorithm, 7> algorithm_table{{
    {hash_kind::crc32, "CRC32", "x-amz-checksum-crc32", "ChecksumCRC32"},
    {hash_kind::crc32c, "CRC32C", "x-amz-checksum-crc32c", "ChecksumCRC32C"},
    {hash_kind::crc64nvme, "CRC64NVME", "x-amz-checksum-crc64nvme", "ChecksumCRC64NVME"},
    {hash_kind::sha1, "SHA1", "x-amz-checksum-sha1", "ChecksumSHA1"},
    {hash_kind::sha256, "SHA256", "x-amz-checksum-sha256", "ChecksumSHA256"},
    {hash_kind::sha512, "SHA512", "x-amz-checksum-sha512", "ChecksumSHA512"},
    {hash_kind::md5, "MD5", "x-amz-checksum-md5", "ChecksumMD5"},
}};

error several_checksums() {
  return refuse("InvalidRequest", "A request may carry only one x-amz-checksum- value.");
}

}  // namespace

std::span<const checksum_algorithm> checksum_algorithms() {
  return algorithm_table;
}

result<const checksum_algorithm*> find_checksum_algorithm(std::string_view name) {
  for (const auto& one : algorithm_table) {
    if (equal_ignoring_case(one.name, name)) return &one;
  }
  return refuse(
      "NotImplemented",
      fmt::format("The checksum {} is not implemented; use CRC32, CRC32C, CRC64NVME, MD5, SHA1, SHA256 or SHA512.",
                  name));
}

result<std::optional<checksum>> given_checksum(const fields& headers) {
  std::optional<checksum> given;
  for (const auto& one : algorithm_table) {
    const auto* value = headers.find(one.header);
    if (value == nullptr) continue;
    if (given) return several_checksums();
    given = checksum{.algorithm = &one, .value = *value};
  }
  return given;
}

result<std::optional<checksum>> upload_checksum(const fields& headers) {
  const auto name = headers.get("x-amz-checksum-algorithm");
  const auto type = headers.get("x-amz-checksum-type");
  if (name.empty() && type.empty()) return std::nullopt;
  if (name.empty()) return refuse("InvalidRequest", "x-amz-checksum-type needs x-amz-checksum-algorithm beside it.");
  TRY(const auto* algorithm, find_checksum_algorithm(name));
  const bool only_whole = algorithm->kind == hash_kind::crc64nvme;
  const checksum chosen{.algorithm = algorithm, .composite = type.empty() ? !only_whole : type == "COMPOSITE"};
  const bool possible = chosen.composite ? !only_whole : is_crc(algorithm->kind);
  if (!possible || (!type.empty() && type != chosen.type())) {
    return refuse("InvalidRequest", fmt::format("The checksum type {} cannot be used with {}.", type, algorithm->name));
  }
  return chosen;
}

std::string combine_checksums(const checksum& kind, std::span<const part_checksum> parts) {
  const auto hash = kind.algorithm->kind;
  std::string whole = kind.composite ? "" : hash_of(hash, "");
  for (const auto& part : parts) {
    const auto bytes = from_base64(part.value).value_or("");
    whole = kind.composite ? std::move(whole) + bytes : join_crcs(hash, whole, bytes, part.size);
  }
  return kind.composite ? fmt::format("{}-{}", to_base64(hash_of(hash, whole)), parts.size()) : to_base64(whole);
}

result<body_digests> body_digests::expect(const fields& headers, const checksum_algorithm* required) {
  body_digests made;
  if (const auto* md5 = headers.find("content-md5")) {
    made.md5_value_ = from_base64(*md5).value_or("");
    if (made.md5_value_.size() != hash_bytes(hash_kind::md5)) {
      return refuse("InvalidDigest", "Content-MD5 must be 16 bytes in base64.", {{"Content-MD5", *md5}});
    }
  }
  TRY(made.sum_, given_checksum(headers));
  if (const auto trailer = lower_case(headers.get("x-amz-trailer")); !trailer.empty()) {
    const auto* found = std::ranges::find(algorithm_table, trailer, &checksum_algorithm::header);
    if (found == algorithm_table.end())
      return refuse("NotImplemented", "The trailer " + trailer + " is not implemented.");
    if (made.sum_) return several_checksums();
    made.sum_ = checksum{.algorithm = found};
    made.trailing_ = true;
  }
  made.declared_ = made.sum_.has_value();
  if (const auto named = headers.get(sdk_algorithm_header); required == nullptr && !named.empty()) {
    TRY(required, find_checksum_algorithm(named));
  }
  if (required != nullptr && !made.sum_) made.sum_ = checksum{.algorithm = required};
  if (required != nullptr && made.sum_->algorithm != required) {
    return refuse("InvalidRequest", fmt::format("A {} checksum was expected, but the request has {}.", required->name,
                                                made.sum_->algorithm->name));
  }
  if (made.sum_) made.summing_.emplace(made.sum_->algorithm->kind);
  return made;
}

void body_digests::add(std::string_view bytes) {
  md5_.add(bytes);
  add_to_checksum(bytes);
}

void body_digests::add_to_checksum(std::string_view bytes) {
  if (summing_) summing_->add(bytes);
}

result<> body_digests::finish(const fields& trailers) {
  const auto expected_md5 = std::exchange(md5_value_, md5_.value());
  if (!expected_md5.empty() && expected_md5 != md5_value_) {
    return refuse("BadDigest", "The body does not match its Content-MD5; nothing was stored.",
                  {{"ExpectedDigest", to_base64(expected_md5)}, {"CalculatedDigest", to_base64(md5_value_)}});
  }
  if (trailers.size() != (trailing_ ? 1 : 0) || (trailing_ && sum_ && !trailers.has(sum_->algorithm->header))) {
    return refuse("MalformedTrailerError", "The body's trailers are not those that x-amz-trailer announced.");
  }
  if (!sum_ || !summing_) return done{};
  if (trailing_) sum_->value = trailers.get(sum_->algorithm->header);
  const auto expected = std::exchange(sum_->value, to_base64(summing_->finish()));
  if (declared_ && expected != sum_->value) {
    return refuse("BadDigest",
                  fmt::format("The body does not match its {}; nothing was stored.", sum_->algorithm->name));
  }
  return done{};
}

}  // namespace strew::s3
