#include "actors/gateway/transfer/request_body.hpp"

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/limits.hpp"

namespace strew::s3 {
namespace {

error wrong_length() {
  return refuse("IncompleteBody", "The body does not have the length that the request declared; nothing was stored.");
}

error form_cut_off() {
  return refuse("MalformedPOSTRequest", "The form ends before its file does; nothing was stored.");
}

}  // namespace

request_body::request_body(connection& link, const http_request& head, payload_terms terms)
    : link_(link), size_(head.content_length), signed_hash_(std::move(terms.sha256)) {
  if (!signed_hash_.empty()) hash_.emplace(hash_kind::sha256);
  if (terms.aws_chunked) decoder_.emplace(std::move(terms.signing));
  // Also without decoding: framing that the request did not declare must not be stored as the object.
  const auto decoded = parse_number(head.headers.get("x-amz-decoded-content-length"));
  if (decoder_ || decoded) size_ = decoded;
}

task<size_t> request_body::read(std::span<char> into) {
  while (!ended_) {
    CO_TRY(size_t count, co_await link_.read_body(into));
    if (count == 0) {
      CO_OK(finish());
      break;
    }
    if (hash_) hash_->add({into.data(), count});
    if (decoder_) {
      CO_TRY(count, decoder_->decode(into.first(count)));
    }
    received_ += count;
    if (size_ && received_ > *size_) co_return wrong_length();
    if (count > 0) co_return count;
  }
  co_return size_t{0};
}

result<> request_body::finish() {
  if (decoder_) {
    TRY(trailers_, decoder_->finish());
  }
  if (size_ && received_ != *size_) return wrong_length();
  if (const auto found = hash_ ? hash_->finish() : ""; found != signed_hash_) {
    return refuse("XAmzContentSHA256Mismatch", "The body does not match x-amz-content-sha256; nothing was stored.",
                  {{"ClientComputedContentSHA256", to_hex(signed_hash_)}, {"S3ComputedContentSHA256", to_hex(found)}});
  }
  ended_ = true;
  return done{};
}

task<bool> form_upload::feed() {
  scratch_.resize(32 * limits::kib);
  CO_TRY(const size_t count, co_await body_.read(scratch_));
  CO_OK(parser_.feed({scratch_.data(), count}));
  co_return count > 0;
}

task<> form_upload::read_fields() {
  while (!parser_.file_began()) {
    CO_TRY(const bool more, co_await feed());
    if (!more) co_return form_cut_off();
  }
  co_return done{};
}

task<size_t> form_upload::read(std::span<char> into) {
  for (;;) {
    if (const size_t count = parser_.take_file(into); count > 0) co_return count;
    CO_TRY(const bool more, co_await feed());
    if (more) continue;
    if (!parser_.file_ended()) co_return form_cut_off();
    co_return size_t{0};
  }
}

}  // namespace strew::s3
