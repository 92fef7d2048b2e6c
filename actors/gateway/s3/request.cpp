#include "actors/gateway/s3/request.hpp"

#include <algorithm>

#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/mirror_loops.hpp"
#include "actors/gateway/transfer/request_body.hpp"

namespace strew::s3 {

result<> request::take_seat() {
  auto taken = seat.take(caller.user);
  if (!taken) link.refuse_more();
  return taken;
}

task<outcome> request::apply(change what, std::string policy_name) const {
  CO_TRY(what.via, parse_via(http.headers));
  apply_change message{
      .bucket = bucket.ref, .change = std::move(what), .policy = std::move(policy_name), .by = caller.author()};
  CO_TRY(auto reply, co_await ask(std::move(message)));
  co_return std::move(reply.outcome);
}

result<uint32_t> request::page_size(std::string_view name, uint32_t most) const {
  if (!http.query.has(name)) return most;
  const auto given = parse_number(http.query.get(name));
  if (!given) {
    return invalid_argument(name, http.query.get(name),
                            fmt::format("{} must be a whole number that is not negative.", name));
  }
  return static_cast<uint32_t>(std::min<uint64_t>(*given, most));
}

result<body_digests> request::expected_digests(const checksum_algorithm* required) const {
  TRY(auto digests, body_digests::expect(http.headers, required));
  if (digests.declared() || !http.headers.has(sdk_algorithm_header)) return digests;
  // SDKs put the name into presigned URLs, whose bodies they have not seen.
  const auto names_it = [](const auto& parameter) {
    return equal_ignoring_case(parameter.first, sdk_algorithm_header);
  };
  if (std::any_of(http.query.begin(), http.query.end(), names_it)) return digests;
  return refuse("InvalidRequest",
                fmt::format("{} needs an x-amz-checksum- header or x-amz-trailer beside it.", sdk_algorithm_header));
}

std::string request::url() const {
  return fmt::format("{}://{}/{}{}", from.secure ? "https" : "http", http.headers.get("host"),
                     target.in_host ? "" : target.bucket + "/", encode_path(target.key));
}

response xml_response(std::string document) {
  return {.headers = {{"Content-Type", "application/xml"}}, .body = std::move(document)};
}

response no_content() {
  return {.status = 204};
}

task<std::string> read_document(request& asked, size_t most_bytes) {
  const auto too_long =
      refuse("MaxMessageLengthExceeded", fmt::format("This request's body may have {} bytes.", most_bytes));
  request_body body(asked.link, asked.http, asked.payload);
  if (body.size().value_or(0) > most_bytes) co_return too_long;
  CO_TRY(auto digests, asked.expected_digests());
  auto held = asked.budget().document_lease();
  std::string text;
  std::vector<char> piece(16 * limits::kib);
  for (size_t count = 1; count > 0; text.append(piece.data(), count)) {
    CO_TRY(count, co_await body.read(piece));
    if (text.size() + count > most_bytes) co_return too_long;
    if (text.size() > limits::document_bytes && !held.grow_to(text.size() + count)) co_return out_of_memory();
  }
  digests.add(text);
  CO_OK(digests.finish(body.trailers()));
  co_return text;
}

task<xml_element> read_xml(request& asked, std::string_view root, size_t most_bytes) {
  CO_TRY(const auto text, co_await read_document(asked, most_bytes));
  co_return parse_xml(text, root);
}

std::string in_quotes(std::string_view etag) {
  return std::string("\"").append(etag).append("\"");
}

}  // namespace strew::s3
