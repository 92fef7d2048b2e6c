#include "actors/gateway/http/connection.hpp"

#include <boost/beast/http/basic_parser.hpp>
#include <boost/beast/http/status.hpp>

#include "actors/framework/platform.hpp"
#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/limits.hpp"

namespace strew {
namespace {

namespace beast = boost::beast;

/// Holds a usual head and a small body. It grows only for a larger head.
constexpr size_t first_buffer_bytes = 8 * limits::kib;

error body_failure(const error& cause) {
  if (cause.code == errc::timeout) return s3::refuse("RequestTimeout", "The body stalled for too long; send it again.");
  return s3::refuse("IncompleteBody", "The connection ended before the whole body came; send it again.");
}

error head_too_large() {
  return s3::refuse("RequestHeaderSectionTooLarge", fmt::format("A request's head may have {} bytes and {} headers.",
                                                                limits::head_bytes, limits::head_fields));
}

void append_header(std::string& head, std::string_view name, std::string_view value) {
  const auto start = static_cast<ptrdiff_t>(head.size());
  head.append(name).append(": ").append(value);
  // Whatever was stored, and by whom, it cannot start a header of its own.
  std::replace_if(head.begin() + start, head.end(), [](uint8_t byte) { return byte < ' ' && byte != '\t'; }, ' ');
  head.append("\r\n");
}

}  // namespace

/// Beast reads heads and chunk framing. A body of known length goes round it, straight to its reader.
class connection::parser final : public beast::http::basic_parser<true> {
public:
  parser() {
    header_limit(limits::head_bytes);
    body_limit(UINT64_MAX);
    head.headers.reserve(usual_headers);
  }

  http_request head;
  bool good_target = false;
  bool old_version = false;
  std::span<char> room;  ///< For the bytes of chunks.

private:
  using text = beast::string_view;
  using failure = beast::error_code;
  static constexpr size_t usual_headers = 16;

  void on_request_impl(beast::http::verb /*known*/, text method, text target, int version, failure& /*ec*/) override {
    head.method = method;
    good_target = head.set_target(target);
    old_version = version < 11;
  }

  void on_field_impl(beast::http::field /*known*/, text name, text value, failure& ec) override {
    if (head.headers.size() == limits::head_fields) {
      ec = beast::http::error::header_limit;
    } else {
      head.headers.merge(lower_case(name), value);
    }
  }

  size_t on_chunk_body_impl(uint64_t /*left*/, text bytes, failure& /*ec*/) override {
    const size_t count = std::string_view(bytes).copy(room.data(), room.size());
    room = room.subspan(count);
    return count;
  }

  size_t on_body_impl(text /*bytes*/, failure& /*ec*/) override { return 0; }
  void on_response_impl(int /*status*/, text /*reason*/, int /*version*/, failure& /*ec*/) override {}
  void on_header_impl(failure& /*ec*/) override {}
  void on_body_init_impl(const boost::optional<uint64_t>& /*length*/, failure& /*ec*/) override {}
  void on_chunk_header_impl(uint64_t /*size*/, text /*extensions*/, failure& /*ec*/) override {}
  void on_finish_impl(failure& /*ec*/) override {}
};

connection::connection(platform& world, std::unique_ptr<byte_stream> stream)
    : world_(world), stream_(std::move(stream)), buffer_(first_buffer_bytes) {}

connection::~connection() = default;

task<size_t> connection::fill(instant deadline) {
  std::copy(unread().begin(), unread().end(), buffer_.begin());
  end_ -= std::exchange(begin_, 0);
  if (end_ == limits::head_bytes) co_return head_too_large();
  if (end_ == buffer_.size()) buffer_.resize(limits::head_bytes);
  CO_TRY(const size_t count, co_await stream_->read(std::span(buffer_).subspan(end_), deadline));
  end_ += count;
  co_return count;
}

task<std::optional<http_request>> connection::read_head() {
  keep_alive_ = head_only_ = false;
  body_read_ = 0;
  const auto wait = std::exchange(used_, true) ? limits::idle_time : limits::head_time;
  auto deadline = world_.now() + wait;
  // The parser is given only whole heads, so it never has to be resumed.
  for (size_t searched = 0;;) {
    while (unread().starts_with("\r\n")) begin_ += 2;
    if (unread().find("\r\n\r\n", searched) != std::string_view::npos) co_return accept_head();
    const bool begun = !unread().empty();
    searched = unread().size() - std::min<size_t>(unread().size(), 3);
    if (unread().starts_with('\x16')) co_return s3::refuse("BadRequest", "This port speaks plain HTTP, not HTTPS.");
    if (begun) deadline = std::min(deadline, world_.now() + limits::head_time);
    const auto count = co_await fill(deadline);
    if (count && *count > 0) continue;
    if (begun && count.is(errc::timeout)) co_return s3::refuse("RequestTimeout", "The request's head took too long.");
    if (!count && s3::is_fault(count.error())) co_return count.error();
    co_return std::nullopt;
  }
}

result<std::optional<http_request>> connection::accept_head() {
  parser_ = std::make_unique<parser>();
  beast::error_code failure;
  begin_ += parser_->put(boost::asio::buffer(unread().data(), unread().size()), failure);
  auto& head = parser_->head;
  head_only_ = head.method == "HEAD";
  if (failure == beast::http::error::header_limit) return head_too_large();
  if (failure) return s3::refuse("BadRequest", "The request is not valid HTTP: " + failure.message() + ".");
  if (!parser_->good_target) return s3::refuse("InvalidURI", "Couldn't parse the specified URI.");
  const auto* coding = head.headers.find("transfer-encoding");
  if (coding != nullptr && !equal_ignoring_case(*coding, "chunked")) {
    return s3::refuse("NotImplemented", "The only Transfer-Encoding that is implemented is chunked.");
  }
  if (const auto length = parser_->content_length()) head.content_length = *length;
  head.chunked = chunks_left_ = parser_->chunked();
  body_left_ = head.content_length.value_or(0);
  awaits_continue_ = !parser_->old_version && equal_ignoring_case(head.headers.get("expect"), "100-continue");
  keep_alive_ = parser_->keep_alive();
  return std::move(head);
}

bool connection::body_finished() const {
  return body_left_ == 0 && !chunks_left_;
}

task<size_t> connection::read_body(std::span<char> into) {
  if (std::exchange(awaits_continue_, false)) {
    const std::array<std::string_view, 1> go_on{"HTTP/1.1 100 Continue\r\n\r\n"};
    const auto sent = co_await stream_->write(go_on, limits::stall_time);
    if (!sent) co_return body_failure(sent.error());
  }
  if (body_finished()) co_return size_t{0};
  auto reading = chunks_left_ ? read_chunked(into) : read_sized(into);
  const auto count = co_await std::move(reading);
  if (!count && !s3::is_fault(count.error())) co_return body_failure(count.error());
  if (count) body_read_ += *count;
  co_return count;
}

task<size_t> connection::read_sized(std::span<char> into) {
  into = into.first(std::min<uint64_t>(into.size(), body_left_));
  size_t count = unread().copy(into.data(), into.size());
  begin_ += count;
  if (count == 0) {
    CO_TRY(count, co_await stream_->read(into, world_.now() + limits::stall_time));
  }
  if (count == 0) co_return fail(errc::io, "closed");
  body_left_ -= count;
  co_return count;
}

task<size_t> connection::read_chunked(std::span<char> into) {
  buffer_.resize(limits::head_bytes);
  parser_->room = into;
  while (!parser_->is_done() && !parser_->room.empty()) {
    beast::error_code failure = beast::http::error::need_more;
    if (!unread().empty()) {
      failure.clear();
      begin_ += parser_->put(boost::asio::buffer(unread().data(), unread().size()), failure);
    }
    if (!failure) continue;
    if (failure != beast::http::error::need_more)
      co_return s3::refuse("BadRequest", "A chunk of the body is malformed.");
    if (parser_->room.size() < into.size()) break;
    CO_TRY(const size_t count, co_await fill(world_.now() + limits::stall_time));
    if (count == 0) co_return fail(errc::io, "closed");
  }
  chunks_left_ = !parser_->is_done();
  co_return into.size() - parser_->room.size();
}

task<> connection::send(unsigned status, const fields& headers, std::optional<uint64_t> length,
                        std::span<const std::string_view> body) {
  constexpr size_t usual_head_bytes = 640;
  // Some clients misread the next response if they asked to continue, even with nothing to send, and were not told to.
  if (!body_finished() || !length || awaits_continue_) keep_alive_ = false;
  if (const wall_time second = whole_seconds(world_.wall()); second != date_.first) date_ = {second, http_date(second)};

  std::string head;
  head.reserve(usual_head_bytes);
  const std::string_view reason = obsolete_reason(static_cast<beast::http::status>(status));
  head.append("HTTP/1.1 ").append(std::to_string(status)).append(" ").append(reason).append("\r\nServer: Strew\r\n");
  append_header(head, "Date", date_.second);
  if (length && status != 204 && status != 304) append_header(head, "Content-Length", std::to_string(*length));
  if (!keep_alive_ || parser_->old_version) append_header(head, "Connection", keep_alive_ ? "keep-alive" : "close");
  // With chunks, a client can tell a body that is complete from one that a crash cut off.
  sends_chunks_ = !length && !parser_->old_version;
  if (sends_chunks_) append_header(head, "Transfer-Encoding", "chunked");
  for (const auto& [name, value] : headers) append_header(head, name, value);
  head.append("\r\n");

  std::vector<std::string_view> parts{head};
  if (!head_only_ && !sends_chunks_) parts.insert(parts.end(), body.begin(), body.end());
  CO_OK(co_await stream_->write(parts, limits::stall_time));
  if (sends_chunks_) CO_OK(co_await send_more(body));
  co_return done{};
}

task<> connection::send_more(std::span<const std::string_view> body) {
  if (!sends_chunks_) co_return co_await stream_->write(body, limits::stall_time);
  std::string chunks;
  for (const auto part : body) {
    if (!part.empty()) chunks += fmt::format("{:x}\r\n{}\r\n", part.size(), part);
  }
  const std::array<std::string_view, 1> framed{chunks};
  co_return co_await stream_->write(framed, limits::stall_time);
}

task<> connection::end_body() {
  const std::array<std::string_view, 1> last{sends_chunks_ ? "0\r\n\r\n" : ""};
  co_return co_await stream_->write(last, limits::stall_time);
}

task<> connection::linger() {
  constexpr auto quiet_time = 2s;
  stream_->end_writing();
  buffer_.resize(limits::head_bytes);
  for (const auto deadline = world_.now() + limits::linger_time; world_.now() < deadline;) {
    CO_TRY(const size_t count, co_await stream_->read(buffer_, world_.now() + quiet_time));
    if (count == 0) break;
  }
  co_return done{};
}

}  // namespace strew
