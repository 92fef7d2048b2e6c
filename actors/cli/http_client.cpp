#include "actors/cli/http_client.hpp"

#include <fmt/core.h>
#include <poll.h>

#include <boost/asio/connect.hpp>
#include <boost/asio/ip/tcp.hpp>
#include <boost/asio/ssl.hpp>
#include <boost/beast/core/flat_buffer.hpp>
#include <boost/beast/http/buffer_body.hpp>
#include <boost/beast/http/read.hpp>
#include <boost/beast/http/span_body.hpp>
#include <boost/beast/http/write.hpp>

#include "actors/gateway/http/text.hpp"

namespace strew {
namespace {

namespace asio = boost::asio;
namespace http = boost::beast::http;
using boost::system::error_code;
using tcp_socket = asio::ip::tcp::socket;

constexpr duration connect_patience = 10s;
constexpr size_t download_chunk_bytes = size_t{256} << 10U;
constexpr uint32_t max_answer_head_bytes = 64U << 10U;
constexpr uint16_t http_port = 80;
constexpr uint16_t https_port = 443;

/// A blocking socket whose calls give up after a silence, which Asio's own blocking calls never do.
class patient_socket {
public:
  using lowest_layer_type = tcp_socket::lowest_layer_type;
  using executor_type = tcp_socket::executor_type;

  lowest_layer_type& lowest_layer() { return socket_.lowest_layer(); }
  executor_type get_executor() { return socket_.get_executor(); }
  void set_patience(duration span) { patience_ = span; }
  /// Whether bytes, or the end of the stream, come within `span`.
  bool readable(duration span) { return ready(POLLIN, span); }

  error_code connect(const host_port& place) {
    error_code failure;
    const auto addresses = asio::ip::tcp::resolver(loop_).resolve(place.host, std::to_string(place.port), failure);
    for (const auto& address : addresses) {
      socket_ = tcp_socket(loop_);
      socket_.async_connect(address, [&](const error_code& outcome) { failure = outcome; });
      loop_.restart();
      if (loop_.run_for(connect_patience) == 0) {
        socket_.close();
        loop_.run();
        failure = asio::error::timed_out;
      }
      if (failure) continue;
      socket_.set_option(asio::ip::tcp::no_delay(true), failure);
      socket_.non_blocking(true, failure);
      break;
    }
    return failure;
  }

  template <class Buffers>
  size_t read_some(const Buffers& into, error_code& failure) {
    return patiently(POLLIN, failure, [&] { return socket_.read_some(into, failure); });
  }
  template <class Buffers>
  size_t write_some(const Buffers& from, error_code& failure) {
    return patiently(POLLOUT, failure, [&] { return socket_.write_some(from, failure); });
  }

private:
  bool ready(int16_t event, duration span) {
    pollfd watched{socket_.native_handle(), event, 0};
    return ::poll(&watched, 1, static_cast<int>(std::min<int64_t>(span / 1ms, INT_MAX))) != 0;
  }

  template <class Step>
  size_t patiently(int16_t event, error_code& failure, const Step& step) {
    size_t moved = step();
    for (; failure == asio::error::would_block; moved = step()) {
      if (ready(event, patience_)) continue;
      failure = asio::error::timed_out;
      break;
    }
    return moved;
  }

  asio::io_context loop_;
  tcp_socket socket_{loop_};
  duration patience_ = connect_patience;
};

}  // namespace

/// A stream for Beast, with or without TLS.
class http_client::connection {
public:
  result<> open(const endpoint& where) {
    if (const auto failure = socket_.connect(where.place)) {
      return fail(errc::unavailable, fmt::format("cannot reach {}: {}; start `strew serve` there, or name another node "
                                                 "with --endpoint",
                                                 where.url(), failure.message()));
    }
    return where.tls ? secure(where) : done{};
  }

  /// An idle connection that has something to read was closed by the other side.
  bool reusable() { return keep_alive_ && !socket_.readable(0s); }

  result<http_answer> exchange(const http::request<http::span_body<const char>>& request, const body_sink& sink,
                               duration patience) {
    socket_.set_patience(patience);
    keep_alive_ = false;
    error_code sending;
    http::write(*this, request, sending);
    if (sending == asio::error::timed_out) return fail(errc::timeout, sending.message());
    // A server that refuses a request may answer and hang up before it has taken the body.
    http::response_parser<http::buffer_body> parser;
    parser.header_limit(max_answer_head_bytes);
    parser.body_limit(UINT64_MAX);
    parser.skip(request.method() == http::verb::head);
    error_code failure;
    http::read_header(*this, received_, parser, failure);
    if (failure) return fail(errc::timeout, (sending ? sending : failure).message());
    http_answer answer;
    answer.status = parser.get().result_int();
    for (const auto& field : parser.get()) answer.headers[lower_case(field.name_string())] = field.value();
    TRY_OK(read_body(parser, answer, sink));
    keep_alive_ = !sending && parser.keep_alive();
    return answer;
  }

  template <class Buffers>
  size_t read_some(const Buffers& into, error_code& failure) {
    return tls_ ? tls_->read_some(into, failure) : socket_.read_some(into, failure);
  }
  template <class Buffers>
  size_t write_some(const Buffers& from, error_code& failure) {
    return tls_ ? tls_->write_some(from, failure) : socket_.write_some(from, failure);
  }
  // Beast wants the throwing forms declared, and calls them only from its own throwing forms.
  template <class Buffers>
  size_t read_some(const Buffers& into);
  template <class Buffers>
  size_t write_some(const Buffers& from);

private:
  result<> secure(const endpoint& where) {
    asio::ssl::context settings(asio::ssl::context::tls_client);
    settings.set_default_verify_paths();
    settings.set_verify_mode(asio::ssl::verify_peer);
    auto* session = tls_.emplace(socket_, settings).native_handle();
    auto host = where.place.host;
    if (X509_VERIFY_PARAM_set1_ip_asc(SSL_get0_param(session), host.c_str()) != 1) {
      SSL_set1_host(session, host.c_str());
      SSL_ctrl(session, SSL_CTRL_SET_TLSEXT_HOSTNAME, TLSEXT_NAMETYPE_host_name, host.data());
    }
    error_code failure;
    tls_->handshake(asio::ssl::stream_base::client, failure);
    if (!failure) return done{};
    if (const auto verdict = SSL_get_verify_result(session); verdict != X509_V_OK) {
      return fail(errc::denied, fmt::format("the certificate of {} is not trusted: {}; name its authority's file in "
                                            "SSL_CERT_FILE, and use a host name that it covers",
                                            where.url(), X509_verify_cert_error_string(verdict)));
    }
    return fail(errc::denied, fmt::format("no TLS from {}: {}; try http://", where.url(), failure.message()));
  }

  result<> read_body(http::response_parser<http::buffer_body>& parser, http_answer& answer, const body_sink& sink) {
    while (!parser.is_done()) {
      auto& room = parser.get().body();
      room.data = chunk_.data();
      room.size = chunk_.size();
      received_.reserve(download_chunk_bytes);
      error_code failure;
      http::read(*this, received_, parser, failure);
      if (failure && failure != http::error::need_buffer) return fail(errc::timeout, failure.message());
      const std::string_view bytes(chunk_.data(), chunk_.size() - room.size);
      if (sink && answer.succeeded()) {
        TRY_OK(sink(answer, bytes));
      } else if (answer.body.append(bytes).size() > max_body_bytes) {
        return fail(errc::invalid, "the answer is larger than 256 MiB");
      }
    }
    return done{};
  }

  patient_socket socket_;
  std::optional<asio::ssl::stream<patient_socket&>> tls_;
  boost::beast::flat_buffer received_;
  std::vector<char> chunk_ = std::vector<char>(download_chunk_bytes);
  bool keep_alive_ = false;
};

std::string endpoint::authority() const {
  const auto whole = to_string(place);
  return place.port == (tls ? https_port : http_port) ? whole.substr(0, whole.rfind(':')) : whole;
}

std::string endpoint::url() const {
  return (tls ? "https://" : "http://") + authority();
}

result<endpoint> parse_endpoint(std::string_view text) {
  auto rest = lower_case(trimmed(text));
  const bool tls = rest.starts_with("https://");
  if (tls || rest.starts_with("http://")) rest.erase(0, rest.find("//") + 2);
  if (rest.ends_with('/')) rest.pop_back();
  if (rest.ends_with(']') || rest.find(':') == std::string::npos)
    rest += fmt::format(":{}", tls ? https_port : http_port);
  auto place = parse_host_port(rest);
  if (!place)
    return fail(errc::invalid, fmt::format("\"{}\" is not an endpoint; write one like http://host:9000", text));
  return endpoint{tls, std::move(*place)};
}

std::string http_answer::header(const std::string& name) const {
  const auto found = headers.find(name);
  return found == headers.end() ? "" : found->second;
}

http_client::http_client(endpoint where) : where_(std::move(where)) {}
http_client::http_client(http_client&&) noexcept = default;
http_client& http_client::operator=(http_client&&) noexcept = default;
http_client::~http_client() = default;

result<http_answer> http_client::exchange(std::string_view method, std::string_view target, const header_map& headers,
                                          std::string_view body, const body_sink& sink, duration patience) {
  if (!connection_ || !connection_->reusable()) {
    connection_ = std::make_unique<connection>();
    TRY_OK(connection_->open(where_));
  }
  http::request<http::span_body<const char>> request;
  request.method_string(method);
  request.target(target);
  for (const auto& [name, value] : headers) request.set(name, value);
  request.body() = {body.data(), body.size()};
  request.prepare_payload();
  auto answer = connection_->exchange(request, sink, patience);
  if (!answer.is(errc::timeout)) return answer;
  return fail(errc::timeout, fmt::format("no whole answer from {}: {}; check its log, and whether it speaks {}",
                                         where_.url(), answer.error().message, where_.tls ? "HTTPS" : "plain HTTP"));
}

}  // namespace strew
