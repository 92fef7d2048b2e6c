#pragma once

#include "actors/gateway/auth/authenticate.hpp"
#include "actors/gateway/http/connection.hpp"
#include "actors/gateway/protocol/form.hpp"
#include "actors/gateway/transfer/byte_source.hpp"

namespace strew::s3 {

/// A request's payload, out of its framing, and held to its signature and its declared length.
class request_body final : public byte_source {
public:
  request_body(connection& link, const http_request& head, payload_terms terms);

  /// Nothing if the request does not say.
  std::optional<uint64_t> size() const { return size_; }
  task<size_t> read(std::span<char> into) override;
  fields trailers() const override { return trailers_; }

private:
  result<> finish();

  connection& link_;
  std::optional<uint64_t> size_;
  uint64_t received_ = 0;
  std::optional<aws_chunked_decoder> decoder_;
  std::optional<hasher> hash_;
  std::string signed_hash_;
  fields trailers_;
  bool ended_ = false;
};

/// The file of a browser's form.
class form_upload final : public byte_source {
public:
  form_upload(request_body& body, form_parser parser) : body_(body), parser_(std::move(parser)) {}

  /// Comes first, and reads up to the file.
  task<> read_fields();
  const form_parser& form() const { return parser_; }
  task<size_t> read(std::span<char> into) override;

private:
  task<bool> feed();

  request_body& body_;
  form_parser parser_;
  std::vector<char> scratch_;
};

}  // namespace strew::s3
