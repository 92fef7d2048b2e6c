#include "actors/gateway/dispatch/session.hpp"

#include "actors/framework/waiting.hpp"
#include "actors/gateway/admin/serve.hpp"
#include "actors/gateway/dispatch/dispatch.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/s3/routes.hpp"
#include "actors/store_access/serial.hpp"

namespace strew::s3 {
namespace {

/// Clients give up after 30 to 60 silent seconds.
constexpr duration longest_silence = 15s;
/// Most give up after 60, and the head is the only place for a version's ID.
constexpr duration longest_silence_for_version = 45s;

/// One request and its response.
class exchange {
public:
  exchange(loop_state& loop, connection& link, seat& place)
      : asked_{.loop = loop, .link = link, .seat = place}, began_(loop.self.now()) {
    const auto version = link.stream().tls_version();
    asked_.from = {link.stream().peer(), !version.empty(), version};
    asked_.id = hex_id(loop.self.random().next());
  }

  task<> answer(http_request head) {
    asked_.http = std::move(head);
    asked_.from = client_behind(std::move(asked_.from), asked_.http.headers, asked_.loop.settings.proxies);
    const bool may_be_slow = asked_.http.method == "POST" || asked_.http.headers.has("x-amz-copy-source");
    auto work = may_be_slow ? dispatch_with_blanks() : dispatch(asked_);
    auto made = co_await std::move(work);
    co_return co_await respond(std::move(made));
  }

  task<> respond(result<response> made) {
    std::vector<buffer> first;
    // The first bytes are fetched before the head goes out, while a failure can still be told as one.
    if (made && made->stream) {
      auto fetched = co_await made->stream->next();
      if (fetched) {
        first = std::move(*fetched);
      } else {
        made = fetched.error();
      }
    }
    auto failure = made ? std::nullopt : std::optional(made.error());
    auto reply = made ? std::move(*made) : error_response(asked_, made.error());
    auto sending = head_sent_ ? send_late(reply) : send(reply, std::move(first), failure);
    const auto sent = co_await std::move(sending);
    finished(reply.status, failure);
    co_return sent;
  }

private:
  /// As S3 does with long copies and completions: says 200, sends blanks, and at last the result or the error.
  task<response> dispatch_with_blanks() {
    auto& self = asked_.loop.self;
    gather<response> work(self);
    work.add(0, dispatch(asked_));
    for (;;) {
      auto arrived = co_await work.next(self.now() + longest_silence);
      if (arrived) co_return std::move(arrived->outcome);
      if (asked_.operation == nullptr || !asked_.operation->slow || !asked_.link.body_finished()) continue;
      if (!head_sent_ && !promise_version() && self.now() - began_ < longest_silence_for_version) continue;
      // The work uses this request, so it is awaited even if the client has gone.
      std::ignore = co_await send_blank();
    }
  }

  /// False if the answer will have a version's ID that cannot be known yet.
  bool promise_version() {
    const auto* bucket = asked_.bucket.entry;
    if (bucket == nullptr || bucket->versioning != versioning::enabled || asked_.operation->name == "UploadPartCopy")
      return true;
    if (!asked_.promise.open) return false;
    asked_.promise.serial = new_serial(asked_.loop.self.node());
    asked_.reply_headers.add("x-amz-version-id", hex_id(asked_.promise.serial));
    return true;
  }

  task<> send_blank() {
    const std::array<std::string_view, 1> blank{head_sent_ ? " " : xml_declaration};
    if (std::exchange(head_sent_, true)) co_return co_await asked_.link.send_more(blank);
    auto start = xml_response("");
    add_common_headers(start.headers);
    co_return co_await asked_.link.send(200, start.headers, std::nullopt, blank);
  }

  task<> send_late(const response& reply) {
    const std::array<std::string_view, 1> rest{std::string_view(reply.body).substr(xml_declaration.size())};
    CO_OK(co_await asked_.link.send_more(rest));
    co_return co_await asked_.link.end_body();
  }

  task<> send(response& reply, std::vector<buffer> chunks, std::optional<error>& failure) {
    add_common_headers(reply.headers);
    if (asked_.loop.gate.stopping()) asked_.link.refuse_more();
    std::vector<std::string_view> views{reply.body};
    for (const auto& chunk : chunks) views.push_back(chunk.view());
    const uint64_t length = reply.length.value_or(reply.body.size());
    CO_OK(co_await asked_.link.send(reply.status, reply.headers, length, views));
    while (!chunks.empty()) {
      for (const auto view : views) bytes_out_ += view.size();
      views.clear();
      chunks.clear();
      auto fetched = co_await reply.stream->next();
      if (!fetched) failure = fetched.error();
      CO_TRY(chunks, std::move(fetched));  // the connection is cut, and the client sees too few bytes
      for (const auto& chunk : chunks) views.push_back(chunk.view());
      CO_OK(co_await asked_.link.send_more(views));
    }
    if (asked_.http.method != "HEAD") bytes_out_ += reply.body.size();
    co_return done{};
  }

  void add_common_headers(fields& headers) const {
    headers.add("x-amz-request-id", asked_.id);
    headers.add_all(asked_.reply_headers);
  }

  finished_request summarise(unsigned status) const {
    const std::string_view unrouted = asked_.is_probe || is_admin_request(asked_) ? "Admin" : "Unknown";
    return {.id = asked_.id,
            .peer = asked_.from.address,
            .user = asked_.caller.name,
            .method = asked_.http.method,
            .path = asked_.http.raw_path,
            .operation = asked_.operation != nullptr ? asked_.operation->name : unrouted,
            .status = status,
            .received_bytes = asked_.link.body_bytes_read(),
            .sent_bytes = bytes_out_,
            .seconds = std::chrono::duration<double>(asked_.loop.self.now() - began_).count()};
  }

  /// Every request ends here. The query is never logged, since it may hold a signature or a key.
  void finished(unsigned status, const std::optional<error>& failure) const {
    auto& loop = asked_.loop;
    const auto summary = summarise(status);
    loop.meter.count(summary);
    if (loop.settings.access_log) loop.settings.access_log(summary);
    const bool our_fault = failure && fault_of(*failure).status >= 500 && fault_of(*failure).status != 501;
    if (!our_fault || loop.self.now() < loop.quiet_until) return;
    loop.quiet_until = loop.self.now() + 1s;
    loop.self.log().warn("request {} ({} {}) failed with status {} after {} ms and {} bytes: {}", asked_.id,
                         asked_.http.method, encode_path(asked_.http.path), status,
                         to_micros(loop.self.now() - began_) / 1000, bytes_out_, failure->message);
  }

  request asked_;
  instant began_;
  uint64_t bytes_out_ = 0;
  bool head_sent_ = false;
};

}  // namespace

task<> run_session(loop_state& loop, std::unique_ptr<byte_stream> stream, bool one_too_many) {
  connection link(loop.self.node().world(), std::move(stream));
  seat place(loop.shares);
  do {
    auto head = co_await link.read_head();
    if (head && !*head) co_return done{};
    if (one_too_many) head = refuse("SlowDown", "This node has too many connections; try again shortly.");
    if (!head) link.refuse_more();
    exchange current(loop, link, place);
    auto answering = head ? current.answer(std::move(**head)) : current.respond(head.error());
    CO_OK(co_await std::move(answering));
  } while (link.reusable());
  co_return co_await link.linger();
}

}  // namespace strew::s3
