#pragma once

#include <memory>

#include "actors/gateway/http/message.hpp"
#include "actors/gateway/http/stream.hpp"

namespace strew {

class platform;

/// HTTP/1.1 over a stream: one request and its response at a time.
class connection {
public:
  connection(platform& world, std::unique_ptr<byte_stream> stream);
  ~connection();

  /// Nothing if the peer has left or stayed idle. An error is an S3 fault to be sent; nothing more can be read.
  task<std::optional<http_request>> read_head();
  /// At least one byte, or none at the end. The first call sends "100 Continue" if the peer waits for it.
  task<size_t> read_body(std::span<char> into);
  bool body_finished() const;
  uint64_t body_bytes_read() const { return body_read_; }

  /// Sends the head and the start of the body in one write. A body without a length needs `end_body`.
  /// The answer to HEAD drops its body.
  task<> send(unsigned status, const fields& headers, std::optional<uint64_t> length,
              std::span<const std::string_view> body);
  task<> send_more(std::span<const std::string_view> body);
  task<> end_body();

  /// Whether another request may follow.
  bool reusable() const { return keep_alive_; }
  void refuse_more() { keep_alive_ = false; }
  /// Ends politely. Closing with unread bytes would reset the connection, and the peer might never see its answer.
  task<> linger();

  const byte_stream& stream() const { return *stream_; }

private:
  class parser;

  std::string_view unread() const { return {buffer_.data() + begin_, end_ - begin_}; }
  task<size_t> fill(instant deadline);
  task<size_t> read_sized(std::span<char> into);
  task<size_t> read_chunked(std::span<char> into);
  result<std::optional<http_request>> accept_head();

  platform& world_;
  std::unique_ptr<byte_stream> stream_;
  std::unique_ptr<parser> parser_;
  std::vector<char> buffer_;
  size_t begin_ = 0;
  size_t end_ = 0;
  uint64_t body_left_ = 0;
  uint64_t body_read_ = 0;
  bool chunks_left_ = false;
  bool awaits_continue_ = false;
  bool head_only_ = false;
  bool sends_chunks_ = false;
  bool keep_alive_ = false;
  bool used_ = false;
  std::pair<wall_time, std::string> date_;  ///< A second, and how it is spelt.
};

}  // namespace strew
