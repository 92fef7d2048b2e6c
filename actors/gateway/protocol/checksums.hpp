#pragma once

// S3's checksums: how requests declare them, and how those of parts make the object's.

#include <span>

#include "actors/gateway/http/message.hpp"
#include "codec/digest.hpp"
#include "codec/md5.hpp"
#include "messages/error.hpp"

namespace strew::s3 {

/// Names the algorithm of a checksum that comes in another header, or in a trailer.
constexpr std::string_view sdk_algorithm_header = "x-amz-sdk-checksum-algorithm";

struct checksum_algorithm {
  hash_kind kind;
  std::string_view name;
  std::string_view header;
  std::string_view element;
};

std::span<const checksum_algorithm> checksum_algorithms();
/// By name, in any case.
result<const checksum_algorithm*> find_checksum_algorithm(std::string_view name);

struct checksum {
  const checksum_algorithm* algorithm = nullptr;
  bool composite = false;  ///< A checksum of the parts' checksums, not of the bytes.
  std::string value{};     ///< Base64, with `-PARTS` after it if composite. Empty while it is not known.

  std::string_view type() const { return composite ? "COMPOSITE" : "FULL_OBJECT"; }
};

/// The one x-amz-checksum-* value among the headers, if there is one.
result<std::optional<checksum>> given_checksum(const fields& headers);
/// The algorithm and type that CreateMultipartUpload asks for, if any.
result<std::optional<checksum>> upload_checksum(const fields& headers);

struct part_checksum {
  std::string value;
  uint64_t size;
};
/// The value of the whole, of the algorithm and type of `kind`.
std::string combine_checksums(const checksum& kind, std::span<const part_checksum> parts);

/// Hashes a body as it passes, and holds it to what its request declared.
class body_digests {
public:
  /// Reads Content-MD5, a checksum header, or the promise of a trailer. `required` is the algorithm to use if they
  /// name none, and the only one that they may name.
  static result<body_digests> expect(const fields& headers, const checksum_algorithm* required = nullptr);

  /// Whether the request gave a checksum, or promised one in a trailer.
  bool declared() const { return declared_; }

  void add(std::string_view bytes);
  /// The two halves of `add`, for a caller that takes the MD5 elsewhere.
  void add_to_checksum(std::string_view bytes);
  md5_stream& running_md5() { return md5_; }
  /// After the last byte. BadDigest if anything differs.
  result<> finish(const fields& trailers);

  /// These two are known after `finish`.
  const std::string& md5() const { return md5_value_; }
  const std::optional<checksum>& sum() const { return sum_; }

private:
  md5_stream md5_;
  std::string md5_value_;
  std::optional<hasher> summing_;
  std::optional<checksum> sum_;
  bool declared_ = false;
  bool trailing_ = false;
};

}  // namespace strew::s3
