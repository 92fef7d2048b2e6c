#pragma once

#include <functional>
#include <map>
#include <memory>
#include <string>

#include "actors/config/host_port.hpp"
#include "storage/time.hpp"

namespace strew {

struct endpoint {
  bool tls = false;
  host_port place;

  /// As in a Host header.
  std::string authority() const;
  std::string url() const;
};

/// "http://host:port" or "https://host". Without a scheme it is HTTP.
result<endpoint> parse_endpoint(std::string_view text);

/// By name in lower case.
using header_map = std::map<std::string, std::string>;

struct http_answer {
  unsigned status = 0;
  header_map headers;
  std::string body;

  bool succeeded() const { return status / 100 == 2; }
  /// Empty if absent.
  std::string header(const std::string& name) const;
};

/// Takes the next bytes of a successful answer's body.
using body_sink = std::function<result<>(const http_answer& head, std::string_view bytes)>;

/// One blocking HTTP or HTTPS connection, made when it is needed and kept alive. Certificates are checked against the
/// system's authorities, or those in SSL_CERT_FILE.
class http_client {
public:
  /// A body that no sink takes is at most this large.
  static constexpr size_t max_body_bytes = size_t{256} << 20U;

  explicit http_client(endpoint where);
  http_client(http_client&&) noexcept;
  http_client& operator=(http_client&&) noexcept;
  ~http_client();

  const endpoint& where() const { return where_; }

  /// Any status is an answer. Fails if the connection does, or stays silent for `patience`.
  result<http_answer> exchange(std::string_view method, std::string_view target, const header_map& headers,
                               std::string_view body, const body_sink& sink, duration patience);

private:
  class connection;

  endpoint where_;
  std::unique_ptr<connection> connection_;
};

}  // namespace strew
