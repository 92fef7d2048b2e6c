#pragma once

// Only server.cpp includes this, which keeps Asio to one translation unit.

#include <boost/asio/ip/tcp.hpp>

#include "actors/framework/service.hpp"
#include "actors/gateway/http/stream.hpp"

namespace strew {

/// A socket whose waits suspend a task of `owner`, which runs on the socket's event loop.
/// A task may be destroyed in mid-wait only once that loop has stopped for good.
class asio_socket final : public socket_stream {
public:
  using tcp = boost::asio::ip::tcp;

  asio_socket(service& owner, tcp::socket socket) : owner_(owner), socket_(std::move(socket)) {
    boost::system::error_code ignored;  // a peer that is already gone shows at the first read
    socket_.set_option(tcp::no_delay(true), ignored);
    socket_.non_blocking(true, ignored);
    auto from = socket_.remote_endpoint(ignored).address();
    if (from.is_v6() && from.to_v6().is_v4_mapped()) from = make_address_v4(boost::asio::ip::v4_mapped, from.to_v6());
    peer_ = from.to_string();
  }

  task<size_t> read(std::span<char> into, instant deadline) override {
    socket_.async_read_some(boost::asio::buffer(into.data(), into.size()), completion{this});
    co_await pending(*this, deadline);
    if (failure_ == boost::asio::error::eof) co_return size_t{0};
    CO_OK(checked());
    co_return count_;
  }

  task<> write(std::span<const std::string_view> parts, duration patience) override {
    std::vector<boost::asio::const_buffer> rest;
    rest.reserve(parts.size());
    for (const auto part : parts) {
      if (!part.empty()) rest.emplace_back(part.data(), part.size());
    }
    while (!rest.empty()) {
      size_t sent = socket_.write_some(rest, failure_);
      if (failure_ == boost::asio::error::would_block) {
        CO_OK(co_await wait(readiness::writable, owner_.now() + patience));
      }
      CO_OK(checked());
      auto first = rest.begin();
      for (; first != rest.end() && sent >= first->size(); ++first) sent -= first->size();
      if (first != rest.end()) *first += sent;
      rest.erase(rest.begin(), first);
    }
    co_return done{};
  }

  task<> wait(readiness wanted, instant deadline) override {
    const auto kind = wanted == readiness::readable ? tcp::socket::wait_read : tcp::socket::wait_write;
    socket_.async_wait(kind, completion{this});
    co_await pending(*this, deadline);
    co_return checked();
  }

  void end_writing() override { socket_.shutdown(tcp::socket::shutdown_send, failure_); }
  int descriptor() override { return socket_.native_handle(); }
  const std::string& peer() const override { return peer_; }
  std::string_view tls_version() const override { return {}; }

private:
  struct completion {
    void operator()(boost::system::error_code failure, size_t count = 0) const {
      socket->failure_ = failure;
      socket->count_ = count;
      socket->owner_.cancel(socket->deadline_);
      socket->owner_.enter([waiter = socket->waiter_] { waiter.resume(); });
    }
    asio_socket* socket;
  };

  struct pending : std::suspend_always {
    pending(asio_socket& waiting, instant until) : socket(&waiting), deadline(until) {}
    void await_suspend(std::coroutine_handle<> waiter) const {
      socket->waiter_ = waiter;
      socket->deadline_ = socket->owner_.at(deadline, [late = socket] { late->socket_.cancel(late->failure_); });
    }
    asio_socket* socket;
    instant deadline;
  };

  result<> checked() const {
    if (!failure_) return done{};
    if (failure_ == boost::asio::error::operation_aborted) return fail(errc::timeout, "the peer was silent too long");
    return fail(errc::io, failure_.message());
  }

  service& owner_;
  tcp::socket socket_;
  std::string peer_;
  std::coroutine_handle<> waiter_;
  service::timer deadline_;
  boost::system::error_code failure_;
  size_t count_ = 0;
};

}  // namespace strew
