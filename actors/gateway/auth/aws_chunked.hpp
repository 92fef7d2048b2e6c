#pragma once

#include <span>

#include "actors/gateway/http/message.hpp"
#include "codec/digest.hpp"
#include "messages/error.hpp"

namespace strew::s3 {

/// What the signatures of chunks chain from.
struct chunk_signing {
  std::string key;
  std::string timestamp;
  std::string scope;
  std::string previous;  ///< At first, the request's own signature.
};

/// Strips the aws-chunked framing from a body as it streams, and checks the signatures in it.
/// Bytes come out before their chunk is checked: nothing may be committed until `finish` has succeeded.
class aws_chunked_decoder {
public:
  explicit aws_chunked_decoder(std::optional<chunk_signing> signing) : signing_(std::move(signing)) {}

  /// Moves the payload among the body's next bytes to their start, and says how much that is.
  result<size_t> decode(std::span<char> bytes);
  /// At the end of the body. Yields the trailers.
  result<fields> finish();

private:
  enum class stage : uint8_t { size_line, data, data_end, trailers };
  static constexpr size_t longest_line = 1024;
  static constexpr size_t most_trailer_lines = 16;

  result<> take_line(std::string_view line);
  result<> begin_chunk(std::string_view line);
  result<> check_chunk();
  result<> check_signature(std::string_view kind, std::string_view hashes, std::string_view given);

  std::optional<chunk_signing> signing_;
  hasher chunk_hash_{hash_kind::sha256};
  stage stage_ = stage::size_line;
  std::string line_;
  uint64_t data_left_ = 0;
  std::string signature_;  ///< Of the current chunk, and at last of the trailers.
  fields trailers_;
  size_t trailer_lines_ = 0;
};

}  // namespace strew::s3
