#include "actors/gateway/auth/aws_chunked.hpp"

#include <fmt/core.h>

#include <charconv>
#include <cstring>

#include "actors/gateway/auth/sigv4.hpp"
#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew::s3 {
namespace {

error bad_framing(std::string_view why) {
  return refuse("IncompleteBody", fmt::format("The aws-chunked body is malformed: {}; nothing was stored.", why));
}

}  // namespace

result<size_t> aws_chunked_decoder::decode(std::span<char> bytes) {
  size_t kept = 0;
  for (std::string_view rest(bytes.data(), bytes.size()); !rest.empty();) {
    if (stage_ == stage::data) {
      const auto data = rest.substr(0, data_left_);
      if (signing_) chunk_hash_.add(data);
      if (data.data() != bytes.data() + kept) std::memmove(bytes.data() + kept, data.data(), data.size());
      kept += data.size();
      rest.remove_prefix(data.size());
      data_left_ -= data.size();
      if (data_left_ == 0) stage_ = stage::data_end;
      continue;
    }
    const size_t end = rest.find('\n');
    if (line_.size() + std::min(end, rest.size()) > longest_line) return bad_framing("a line is too long");
    line_ += rest.substr(0, end);
    if (end == std::string_view::npos) break;
    rest.remove_prefix(end + 1);
    TRY_OK(take_line(std::exchange(line_, {})));
  }
  return kept;
}

result<> aws_chunked_decoder::take_line(std::string_view line) {
  if (stage_ == stage::size_line) return begin_chunk(trimmed(line));
  if (stage_ == stage::data_end) {
    if (line != "\r") return bad_framing("a chunk is longer than its size says");
    stage_ = stage::size_line;
    return check_chunk();
  }
  if (++trailer_lines_ > most_trailer_lines) return refuse("MalformedTrailerError", "The body has too many trailers.");
  // Clients differ in the blank lines that they put between trailers, so only the end of the body ends them.
  const auto [name, value] = cut(trimmed(line), ':');
  if (equal_ignoring_case(name, "x-amz-trailer-signature")) {
    signature_ = trimmed(value);
  } else if (!trimmed(line).empty()) {
    trailers_.add(lower_case(name), trimmed(value));
  }
  return done{};
}

result<> aws_chunked_decoder::begin_chunk(std::string_view line) {
  const auto [size, extension] = cut(line, ';');
  const char* end = size.data() + size.size();
  const auto parsed = std::from_chars(size.data(), end, data_left_, 16);
  if (parsed.ec != std::errc() || parsed.ptr != end) return bad_framing("a chunk has no size");
  const auto [name, value] = cut(extension, '=');
  signature_ = name == "chunk-signature" ? value : "";
  stage_ = data_left_ > 0 ? stage::data : stage::trailers;
  if (data_left_ == 0) return check_chunk();
  return done{};
}

result<> aws_chunked_decoder::check_chunk() {
  if (!signing_) return done{};
  const auto hashes = fmt::format("{}\n{}", empty_payload, to_hex(chunk_hash_.finish()));
  return check_signature("PAYLOAD", hashes, std::exchange(signature_, {}));
}

result<> aws_chunked_decoder::check_signature(std::string_view kind, std::string_view hashes, std::string_view given) {
  if (!signing_) return done{};
  const auto text = fmt::format("{}-{}\n{}\n{}\n{}\n{}", v4_algorithm, kind, signing_->timestamp, signing_->scope,
                                signing_->previous, hashes);
  signing_->previous = to_hex(hmac(hash_kind::sha256, signing_->key, text));
  if (equal_secrets(signing_->previous, given)) return done{};
  return refuse("SignatureDoesNotMatch", "A chunk of the body does not match its signature; nothing was stored.");
}

result<fields> aws_chunked_decoder::finish() {
  if (stage_ != stage::trailers) return bad_framing("it ends before its last chunk");
  TRY_OK(take_line(line_));
  if (!trailers_.empty()) {
    std::string text;
    for (const auto& [name, value] : trailers_) text.append(name).append(":").append(value).append("\n");
    TRY_OK(check_signature("TRAILER", to_hex(hash_of(hash_kind::sha256, text)), signature_));
  }
  return std::move(trailers_);
}

}  // namespace strew::s3
