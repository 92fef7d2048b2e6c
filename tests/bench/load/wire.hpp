#pragma once

#include <memory>
#include <span>
#include <string>
#include <string_view>

struct ssl_st;

namespace strew::load {

struct answer {
  std::string head;
  std::string_view body;  ///< Until the next request.

  /// The value of a header, whose name is given in lower case.
  std::string header(std::string_view name) const;
};

/// One HTTP connection to a port on 127.0.0.1. Any failure throws, and so does any status but 200.
class wire {
public:
  wire(uint16_t port, bool tls);
  wire(const wire&) = delete;
  ~wire();

  answer exchange(std::span<const std::string_view> request);

private:
  void send(std::span<const std::string_view> parts);
  size_t receive(std::span<char> into);
  void receive_up_to(size_t size);
  std::string_view receive_chunks();

  int socket_;
  ssl_st* tls_ = nullptr;
  std::string received_;
  size_t filled_ = 0;
};

}  // namespace strew::load
