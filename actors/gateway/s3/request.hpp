#pragma once

// One request on its way through the gateway, and what every handler uses.

#include "actors/gateway/http/connection.hpp"
#include "actors/gateway/http/forwarding.hpp"
#include "actors/gateway/metrics/request_meter.hpp"
#include "actors/gateway/protocol/checksums.hpp"
#include "actors/gateway/request_gate.hpp"
#include "actors/gateway/s3/directory.hpp"
#include "actors/gateway/s3/key_shares.hpp"
#include "actors/gateway/s3/keyring.hpp"
#include "actors/gateway/transfer/body_hasher.hpp"
#include "actors/gateway/transfer/object_reader.hpp"

namespace strew::s3 {

struct route;

/// What the requests of one event loop share.
struct loop_state {
  service& self;
  const gateway_settings& settings;
  key_shares& shares;
  body_hasher& hasher;
  request_meter& meter;
  request_gate& gate;
  directory names;
  keyring keys;
  instant quiet_until{};  ///< Failures are logged, but not in floods.
};

/// A version is named when it is committed, but the head of a slow answer must go out before that.
struct version_promise {
  bool open = false;    ///< The handler has yet to commit, and would keep one.
  uint64_t serial = 0;  ///< Of the ID that has gone out.
};

struct request {
  loop_state& loop;
  connection& link;
  s3::seat& seat;
  http_request http{};
  std::string id{};
  fields reply_headers{};  ///< Sent whether or not the request succeeds.

  client_link from{};
  version_promise promise{};
  mutable effort spent{};  ///< On policies.

  // Each of these is known from its step of the dispatch on.
  resource target{};
  bool is_probe = false;
  request_gate::pass pass{};
  identity caller{};
  std::shared_ptr<access_key> key{};  ///< The one that signed it, if any.
  claim signature{};
  payload_terms payload{};
  const route* operation = nullptr;
  bucket_view bucket{};
  opened_object object{};

  const bucket_config& config() const { return *bucket.config; }
  const master_key& master() const { return *bucket.master; }
  body_budget& budget() const { return seat.budget(); }
  user_names names() const { return names_in(bucket.map); }
  /// The machine's time of day, for signatures: clients go by theirs, whatever the store's time is.
  wall_time wall() const { return loop.self.node().world().wall(); }

  template <class Message>
  task<reply_to<Message>> ask(Message message) const {
    return ask_client(loop.self, std::move(message));
  }
  /// Counts the connection against the caller's share, or has it closed after this request.
  result<> take_seat();
  /// Commits a change that has no body to the request's bucket.
  task<outcome> apply(change what, std::string policy_name = {}) const;

  /// A numeric query parameter, at most `most`, which is also its default.
  result<uint32_t> page_size(std::string_view name, uint32_t most) const;
  /// What the body must match. See `body_digests::expect`.
  result<body_digests> expected_digests(const checksum_algorithm* required = nullptr) const;
  /// Of the object, as its client would reach it.
  std::string url() const;
};

struct response {
  unsigned status = 200;
  fields headers{};
  std::string body{};
  std::optional<uint64_t> length{};  ///< Of the stream, or of what HEAD leaves out.
  std::unique_ptr<object_reader> stream{};
};

response xml_response(std::string document);
response no_content();

/// The whole body, checked against all that the request declares of it.
task<std::string> read_document(request& asked, size_t most_bytes = limits::document_bytes);
task<xml_element> read_xml(request& asked, std::string_view root, size_t most_bytes = limits::document_bytes);

std::string in_quotes(std::string_view etag);

}  // namespace strew::s3
