// An aws-chunked body means the same however it is split.

#include "actors/gateway/auth/aws_chunked.hpp"
#include "tests/fuzz/fuzz.hpp"

using namespace strew;

namespace {

std::optional<std::pair<std::string, fields>> decode_all(std::string body, size_t piece, bool is_signed) {
  s3::aws_chunked_decoder decoder(is_signed ? std::optional<s3::chunk_signing>({"key", "time", "scope", "seed"})
                                            : std::nullopt);
  std::string payload;
  for (size_t at = 0; at < body.size(); at += piece) {
    const auto count = decoder.decode(std::span(body).subspan(at, std::min(piece, body.size() - at)));
    if (!count) return std::nullopt;
    INVARIANT(*count <= piece);
    payload.append(body, at, *count);
  }
  const auto trailers = decoder.finish();
  if (!trailers) return std::nullopt;
  return std::pair(payload, *trailers);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  const std::string body(test::as_text(data, size));
  INVARIANT(decode_all(body, size + 1, false) == decode_all(body, 1 + size % 7, false));
  INVARIANT(!decode_all(body, size + 1, true));  // nobody guesses a signature
  return 0;
}
