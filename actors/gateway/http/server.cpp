#include "actors/gateway/http/server.hpp"

#include <pthread.h>
#include <sys/resource.h>

#include <algorithm>
#include <boost/asio/executor_work_guard.hpp>
#include <boost/asio/io_context.hpp>
#include <boost/asio/post.hpp>
#include <boost/asio/steady_timer.hpp>
#include <thread>

#include "actors/framework/scheduler.hpp"
#include "actors/gateway/http/asio_socket.hpp"
#include "actors/gateway/http/idle_polling.hpp"
#include "actors/gateway/http/tls.hpp"
#include "actors/gateway/limits.hpp"
#include "actors/os/host_limits.hpp"
#include "actors/os/signals.hpp"

namespace strew {
namespace {

namespace asio = boost::asio;
using asio::ip::tcp;
using boost::system::error_code;

/// Hosts one service on one thread. Other threads may still hold it as a port after it has stopped.
class event_loop final : public host, public port, public std::enable_shared_from_this<event_loop> {
public:
  explicit event_loop(std::unique_ptr<stream_service> hosted) : service_(std::move(hosted)) {}

  asio::io_context& io() { return io_; }
  stream_service& hosted() { return *service_; }

  void start() {
    service_->node().routes().attach(service_->self(), shared_from_this());
    thread_ = std::thread([this] { run(); });
  }

  void halt() {
    io_.stop();
    if (thread_.joinable()) thread_.join();
  }

  /// After `halt`. Drops the service's tasks, and with them its connections.
  void clear() {
    service_->node().routes().detach(service_->self());
    service_->stop();
    service_.reset();
  }

  void post(std::function<void()> job) override { asio::post(io_, std::move(job)); }

  void deliver(frame message) override {
    asio::post(io_, [this, message = std::move(message)]() mutable { service_->receive(std::move(message)); });
  }

  void set_alarm(instant when) override {
    alarm_.expires_at(when);
    alarm_.async_wait([this](error_code cancelled) {
      if (!cancelled) service_->wake();
    });
  }

private:
  void run() {
    pthread_setname_np(pthread_self(), "strew-gateway");
    block_sigpipe();
    const auto forever = asio::make_work_guard(io_);
    // Behind the sockets that are ready, so that their requests share the actors' turns.
    lent_thread lent(lent_thread::for_users, [&] { asio::post(io_, [&] { lent.run(); }); });
    service_->start(shared_from_this());
    const bool may_poll = !processor_time_is_rationed();  // polling would use up the quota
    for (idle_polling polling; !io_.stopped(); io_.poll()) {
      if (may_poll && polling.is_due()) {
        polling.note_poll(poll_briefly());
      } else {
        io_.run_one();
      }
    }
  }

  /// Whether there was work in time. It gives way to any other thread that wants the core; one that keeps it for long
  /// makes the poll a loss, since a sleeper would have been woken sooner.
  bool poll_briefly() {
    const instant end = std::chrono::steady_clock::now() + idle_polling::longest_poll;
    while (true) {
      std::this_thread::yield();
      if (std::chrono::steady_clock::now() >= end) return false;
      if (io_.poll_one() > 0) return true;
    }
  }

  asio::io_context io_{1};
  asio::steady_timer alarm_{io_};
  std::unique_ptr<stream_service> service_;
  std::thread thread_;
};

class server final : public gateway {
public:
  server(std::vector<std::shared_ptr<event_loop>> loops, std::optional<tls_context> tls,
         const gateway_settings& settings)
      : loops_(std::move(loops)),
        cert_file_(settings.tls_cert),
        key_file_(settings.tls_key),
        tls_(std::move(tls)),
        acceptor_(loops_.front()->io()),
        pause_(loops_.front()->io()) {}

  ~server() override {
    for (const auto& loop : loops_) loop->halt();
    for (const auto& loop : loops_) loop->clear();
  }

  uint16_t port() const override { return port_; }

  wall_time certificate_end() const override {
    const auto tls = present_tls();
    return tls ? tls->valid().end : 0;
  }

  result<> reload_certificate(wall_time now) override {
    TRY(auto fresh, tls_context::load(cert_file_, key_file_));
    if (const auto [begin, end] = fresh.valid(); now < begin || now >= end) {
      return fail(errc::invalid,
                  fmt::format("the TLS certificate {} {}", cert_file_, now < begin ? "is not valid yet" : "has ended"));
    }
    const std::lock_guard lock(tls_mutex_);
    tls_ = std::move(fresh);
    return done{};
  }

  error_code listen(const std::string& name, uint16_t port) {
    error_code failure;
    tcp::resolver resolver(loops_.front()->io());
    const auto found = resolver.resolve(name, std::to_string(port), tcp::resolver::passive, failure);
    if (failure) return failure;
    // Of a name with both kinds of address, clients are surest to reach the IPv4 one.
    tcp::endpoint where = *found.begin();
    for (const auto& other : found) {
      if (where.address().is_v6() && other.endpoint().address().is_v4()) where = other.endpoint();
    }
    acceptor_.open(where.protocol(), failure);
    if (!failure) acceptor_.set_option(tcp::acceptor::reuse_address(true), failure);
    if (!failure) acceptor_.bind(where, failure);
    if (!failure) acceptor_.listen(tcp::acceptor::max_listen_connections, failure);
    if (!failure) acceptor_.non_blocking(true, failure);
    if (!failure) port_ = acceptor_.local_endpoint(failure).port();
    return failure;
  }

  void start() {
    await_connections();
    for (const auto& loop : loops_) loop->start();
  }

private:
  static constexpr auto accept_pause = 50ms;

  /// Counts a connection while it is open.
  struct seat {
    void operator()(std::atomic<size_t>* open) const { --*open; }
  };

  std::optional<tls_context> present_tls() const {
    const std::lock_guard lock(tls_mutex_);
    return tls_;
  }

  void await_connections() {
    acceptor_.async_wait(tcp::acceptor::wait_read, [this](error_code) { accept(); });
  }

  void accept() {
    error_code failure;
    while (!failure && open_ < most_open_ + std::min(limits::refused_connections, most_open_ / 8)) {
      auto& loop = *loops_[accepted_ % loops_.size()];
      tcp::socket socket(loop.io());
      acceptor_.accept(socket, failure);
      if (!failure) hand_over(loop, std::move(socket));
    }
    if (failure == asio::error::would_block) return await_connections();
    // Out of room or descriptors: newcomers wait in the kernel's backlog.
    pause_.expires_after(accept_pause);
    pause_.async_wait([this](error_code) { accept(); });
  }

  void hand_over(event_loop& loop, tcp::socket socket) {
    ++accepted_;
    const bool one_too_many = ++open_ > most_open_;
    asio::post(loop.io(), [this, &owner = loop.hosted(), socket = std::move(socket), one_too_many]() mutable {
      owner.enter([&] { owner.spawn(attend(owner, std::move(socket), one_too_many)); });
    });
  }

  task<> attend(stream_service& owner, tcp::socket socket, bool one_too_many) {
    const std::unique_ptr<std::atomic<size_t>, seat> taken(&open_);
    auto plain = std::make_unique<asio_socket>(owner, std::move(socket));
    const auto tls = present_tls();
    std::unique_ptr<byte_stream> stream = tls ? tls->wrap(owner, std::move(plain)) : std::move(plain);
    co_return co_await owner.serve(std::move(stream), one_too_many);
  }

  std::vector<std::shared_ptr<event_loop>> loops_;
  std::string cert_file_;
  std::string key_file_;
  mutable std::mutex tls_mutex_;
  std::optional<tls_context> tls_;
  tcp::acceptor acceptor_;
  asio::steady_timer pause_;
  uint16_t port_ = 0;
  size_t accepted_ = 0;
  size_t most_open_ = connection_limit();
  std::atomic<size_t> open_{0};
};

error listen_failure(const gateway_settings& settings, const error_code& failure) {
  const bool v6 = settings.host.find(':') != std::string::npos;
  const auto where = fmt::format("{}:{}", v6 ? "[" + settings.host + "]" : settings.host, settings.port);
  if (failure == asio::error::address_in_use) {
    return fail(errc::locked, fmt::format("cannot listen on {}: the port is in use; stop the program that has it, or "
                                          "choose another port",
                                          where));
  }
  return fail(errc::io,
              fmt::format("cannot listen on {}: {}; choose an address of this host and a port that you may use", where,
                          failure.message()));
}

}  // namespace

size_t connection_limit() {
  rlimit files{};
  if (getrlimit(RLIMIT_NOFILE, &files) != 0) return limits::connections;
  return std::min<size_t>(limits::connections, files.rlim_cur / 4 * 3);
}

result<std::unique_ptr<gateway>> start_server(node_context& node, const gateway_settings& settings,
                                              const stream_service_factory& make_service) {
  constexpr unsigned most_default_threads = 32;
  std::optional<tls_context> tls;
  if (!settings.tls_cert.empty() || !settings.tls_key.empty()) {
    TRY(tls, tls_context::load(settings.tls_cert, settings.tls_key));
  }
  const unsigned threads = settings.threads != 0
                               ? settings.threads
                               : std::clamp(std::thread::hardware_concurrency(), 1U, most_default_threads);
  std::vector<std::shared_ptr<event_loop>> loops;
  while (loops.size() < threads) {
    loops.push_back(std::make_shared<event_loop>(make_service(node.local<role::gateway>(loops.size()))));
  }
  auto made = std::make_unique<server>(std::move(loops), std::move(tls), settings);
  if (const auto failure = made->listen(settings.host, settings.port)) return listen_failure(settings, failure);
  made->start();
  return made;
}

}  // namespace strew
