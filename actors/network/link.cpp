// The link's sockets: a broker in CAF's middleman, whose thread also runs the switchboard.

#include "actors/network/link.hpp"

#include <sys/socket.h>

#include <caf/actor_system.hpp>
#include <caf/io/broker.hpp>
#include <caf/io/middleman.hpp>
#include <caf/send.hpp>
#include <future>

#include "actors/framework/scheduler.hpp"
#include "actors/network/sockets.hpp"
#include "actors/network/switchboard.hpp"
#include "messages/catalog.hpp"
#include "messages/unit.hpp"

namespace strew {
namespace {

class link_broker;

/// Something to do on the broker's thread.
struct link_job {
  std::function<void(link_broker&)> run;
};

}  // namespace
}  // namespace strew

CAF_ALLOW_UNSAFE_MESSAGE_TYPE(strew::link_job)

namespace strew {
namespace {

/// CAF clears this many bytes before each read, so more would slow small frames.
constexpr size_t socket_read_bytes = size_t{64} << 10U;
/// Threads start only as dials overlap.
constexpr unsigned max_parallel_dials = 128;

// All of a node's traffic waits while the link's thread runs an actor, so it runs only those that will soon be done.

bool is_for_unit(const frame& message) {
  return message.to.role == role::unit;
}

/// Also the answers that a small GET waits for.
bool is_short_step(const frame& message) {
  if (message.to.role == role::catalog) return message.type == &read_record::reply::descriptor;
  if (message.to.role != role::client) return is_for_unit(message);
  if (message.type != &get_slice::reply::descriptor) return message.type == &find_object::reply::descriptor;
  return static_cast<const get_slice::reply*>(message.body.get())->bytes.size() <= socket_read_bytes;
}

/// Dials on threads of its own, so that a host that does not answer holds up no other.
struct dialler {
  std::atomic<bool> give_up{false};
  std::unique_ptr<lane> threads;
};

class link_broker final : public caf::io::broker, public transport {
public:
  explicit link_broker(caf::actor_config& config) : broker(config) {}

  void begin(node_context& node, const link_settings& settings, std::vector<descriptor>& listeners, dialler& dials) {
    dials_ = &dials;
    // A weak handle, since this broker owns the way out.
    out_ = std::make_shared<way_out>(
        node, [self = address()] { caf::anon_send(caf::actor_cast<caf::actor>(self), caf::flush_atom::value); });
    board_.emplace(node, settings, *this, out_);
    node.routes().set_way_out(out_);
    for (auto& listener : listeners) add_doorman(listener.release());
    caf::anon_send(caf::actor(this), caf::tick_atom::value);
  }

  void reconfigure(const link_settings& settings) { board_->reconfigure(settings); }

  void end() {
    if (board_) board_->hang_up_all();
    close_all();
    quit();
  }

  caf::behavior make_behavior() override {
    return {
        [this](const link_job& job) { job.run(*this); },
        [this](caf::flush_atom) { board_->write_all(); },
        [this](caf::tick_atom) {
          board_->tick();
          // CAF never empties a broker's mailbox, so a last message from itself would keep it alive.
          caf::delayed_anon_send(caf::actor(this), switchboard::tick_length, caf::tick_atom::value);
        },
        [this](const caf::io::new_connection_msg& news) { adopt(news.handle, ""); },
        [this](const caf::io::new_data_msg& news) {
          // A full read shows that this thread has enough to do.
          lent_thread lent(news.buf.size() < socket_read_bytes ? is_short_step : is_for_unit);
          out_->stay_awake();
          board_->received(id_of(news.handle), {news.buf.data(), news.buf.size()});
          lent.run();
          board_->write_all();
        },
        [this](const caf::io::data_transferred_msg& news) { board_->sent(id_of(news.handle), news.remaining); },
        [this](const caf::io::connection_closed_msg& news) { board_->closed(id_of(news.handle)); },
        [](const caf::io::acceptor_closed_msg&) {},
    };
  }

  void dial(const std::string& peer, const host_port& address) override {
    dials_->threads->run([self = caf::actor(this), dials = dials_, peer, address] {
      const auto socket = std::make_shared<result<descriptor>>(connect_to(address, dials->give_up));
      caf::anon_send(self, link_job{[socket, peer](link_broker& broker) { broker.dialled(peer, *socket); }});
    });
  }

  std::vector<char>& output(connection_id id) override { return wr_buf(handle_of(id)); }
  void flush(connection_id id) override { broker::flush(handle_of(id)); }

  void hang_up(connection_id id) override {
    // CAF would keep the socket until its output had drained, which a frozen peer never lets happen.
    const auto socket = static_cast<int>(raw(id));
    const linger discard{1, 0};
    ::setsockopt(socket, SOL_SOCKET, SO_LINGER, &discard, sizeof(discard));
    ::shutdown(socket, SHUT_RDWR);
    close(handle_of(id));
  }

private:
  // A connection's handle is its socket's number.
  static connection_id id_of(caf::io::connection_handle handle) { return connection_id{handle.id()}; }
  static caf::io::connection_handle handle_of(connection_id id) {
    return caf::io::connection_handle::from_int(raw(id));
  }

  void dialled(const std::string& peer, result<descriptor>& socket) {
    if (!socket) return board_->dial_failed(peer, socket.error().message);
    adopt(add_scribe(socket->release()), peer);
  }

  void adopt(caf::io::connection_handle handle, const std::string& peer) {
    keep_backlog_short(static_cast<int>(handle.id()));
    ack_writes(handle, true);
    configure_read(handle, caf::io::receive_policy::at_most(socket_read_bytes));
    board_->opened(id_of(handle), remote_addr(handle), peer);
  }

  std::shared_ptr<way_out> out_;
  std::optional<switchboard> board_;
  dialler* dials_ = nullptr;
};

caf::actor spawn_link_broker(caf::actor_system& system) {
  caf::actor_config on_network_thread(&system.middleman().backend());
  return system.spawn_class<link_broker, caf::no_spawn_options>(on_network_thread);
}

class brokered_link final : public node_link {
public:
  brokered_link(caf::actor_system& system, node_context& node, const link_settings& settings,
                std::vector<descriptor> listeners)
      : node_(node), broker_(spawn_link_broker(system)) {
    dials_.threads = node.world().make_lane("dial", max_parallel_dials);
    on_broker([&](link_broker& broker) { broker.begin(node, settings, listeners, dials_); });
  }

  ~brokered_link() override {
    dials_.give_up = true;
    node_.routes().set_way_out(nullptr);
    on_broker([](link_broker& broker) { broker.end(); });
    dials_.threads.reset();
  }

  void reconfigure(const link_settings& settings) override {
    on_broker([&](link_broker& broker) { broker.reconfigure(settings); });
  }

private:
  /// Waits until the step has run, or has been dropped because the broker is gone.
  void on_broker(const std::function<void(link_broker&)>& step) {
    auto finished = std::make_shared<std::promise<void>>();
    const auto waiting = finished->get_future();
    link_job job{[&step, finished = std::move(finished)](link_broker& broker) {
      step(broker);
      finished->set_value();
    }};
    caf::anon_send(broker_, std::move(job));
    waiting.wait();
  }

  node_context& node_;
  dialler dials_;
  caf::actor broker_;
};

}  // namespace

result<std::unique_ptr<node_link>> start_link(caf::actor_system& system, node_context& node, link_settings settings) {
  if (!system.has_middleman()) {
    return fail(errc::invalid, "a node of a cluster needs CAF's network; call config.load<caf::io::middleman>()");
  }
  std::vector<descriptor> listeners;
  if (settings.bind) {
    TRY(listeners, listen_on(*settings.bind));
  }
  return std::make_unique<brokered_link>(system, node, settings, std::move(listeners));
}

}  // namespace strew
