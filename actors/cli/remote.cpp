#include "actors/cli/remote.hpp"

#include <fmt/core.h>

#include <nlohmann/json.hpp>
#include <pugixml.hpp>
#include <thread>

#include "actors/gateway/auth/signer.hpp"
#include "actors/gateway/http/text.hpp"
#include "codec/digest.hpp"

namespace strew {
namespace {

constexpr unsigned busy_retries = 3;
constexpr duration first_retry_pause = 200ms;

errc code_for_status(unsigned status) {
  switch (status) {
    case 400:
      return errc::invalid;
    case 401:
    case 403:
      return errc::denied;
    case 404:
      return errc::not_found;
    case 409:
      return errc::conflict;
    case 412:
      return errc::precondition_failed;
    case 501:
      return errc::not_implemented;
    case 503:
      return errc::unavailable;
    default:
      return errc::io;
  }
}

/// From the admin API's JSON or S3's XML.
error refusal_in(const http_answer& answer, const endpoint& where) {
  std::string name;
  std::string message = fmt::format("{} answered with HTTP status {}", where.url(), answer.status);
  pugi::xml_document document;
  if (const auto object = nlohmann::json::parse(answer.body, nullptr, false); object.is_object()) {
    name = object.value("error", "");
    message = object.value("message", message);
  } else if (document.load_buffer(answer.body.data(), answer.body.size())) {
    name = document.child("Error").child_value("Code");
    message = document.child("Error").child("Message").text().as_string(message.c_str());
  }
  if (name == "InvalidAccessKeyId" || name == "SignatureDoesNotMatch") {
    message =
        fmt::format("{} does not accept this key ({}); check STREW_ACCESS_KEY and STREW_SECRET_KEY", where.url(), name);
  }
  if (name == "SlowDown") return fail(errc::overloaded, message);
  if (name == "NoSuchBucket") return fail(errc::no_such_bucket, message);
  return fail(code_for_status(answer.status), message);
}

std::string target_of(const remote_call& call) {
  auto target = encode_path(call.path);
  char separator = '?';
  for (const auto& [name, value] : call.query) {
    target += fmt::format("{}{}={}", std::exchange(separator, '&'), encode_component(name), encode_component(value));
  }
  return target;
}

}  // namespace

result<http_answer> remote::send(const remote_call& call) {
  auto answer = send_once(call);
  for (unsigned retry = 0; retry < busy_retries && answer.is(errc::overloaded); ++retry) {
    std::this_thread::sleep_for(first_retry_pause * (1U << retry));
    answer = send_once(call);
  }
  return answer;
}

result<http_answer> remote::send_once(const remote_call& call) {
  const request_to_sign request{.method = call.method,
                                .target = target_of(call),
                                .host = where().authority(),
                                .payload_hash = to_hex(hash_of(hash_kind::sha256, call.body))};
  auto headers = call.headers;
  headers["host"] = request.host;
  const auto now = to_micros(std::chrono::system_clock::now().time_since_epoch());
  for (auto& [name, value] : sign_request(request, key_, now)) headers[name] = std::move(value);
  TRY(auto answer, http_.exchange(call.method, request.target, headers, call.body, call.sink, call.patience));
  if (!answer.succeeded()) return refusal_in(answer, where());
  return answer;
}

result<nlohmann::json> remote::admin(std::string method, std::string path, query_list query) {
  return json_from({.method = std::move(method), .path = std::move(path), .query = std::move(query)});
}

result<nlohmann::json> remote::admin(std::string method, std::string path, query_list query,
                                     const nlohmann::json& body) {
  const auto text = body.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
  return json_from({.method = std::move(method),
                    .path = std::move(path),
                    .query = std::move(query),
                    .headers = {{"content-type", "application/json"}},
                    .body = text});
}

result<nlohmann::json> remote::json_from(const remote_call& call) {
  TRY(const auto answer, send(call));
  auto value = answer.body.empty() ? nlohmann::json() : nlohmann::json::parse(answer.body, nullptr, false);
  if (value.is_discarded()) {
    return fail(errc::corrupt, fmt::format("{} did not answer in JSON; check that it is a Strew node", where().url()));
  }
  return value;
}

}  // namespace strew
