#include "actors/network/switchboard.hpp"

#include <algorithm>
#include <boost/filesystem/operations.hpp>
#include <catch2/catch.hpp>
#include <list>

#include "actors/framework/board.hpp"
#include "actors/framework/service.hpp"
#include "messages/unit.hpp"

namespace strew {
namespace {

class still_world final : public platform {
public:
  instant now() override { return {}; }
  wall_time wall() override { return 0; }
  boot_time since_boot() override { return {}; }
  uint64_t seed() override { return 0; }
  std::unique_ptr<lane> make_lane(std::string_view /*name*/, unsigned /*threads*/) override { return nullptr; }
  std::shared_ptr<port> launch(std::unique_ptr<service> /*actor*/) override { return nullptr; }
};

struct kept_frames final : port {
  void deliver(frame message) override { frames.push_back(std::move(message)); }
  std::vector<frame> frames;
};

/// A switchboard whose sockets are vectors. A node's port number is the first letter of its name.
struct fake_node final : transport, logger {
  struct socket {
    fake_node* peer;
    std::vector<char> output{};
  };

  fake_node(const std::string& name, const std::string& peers, tls_identity tls)
      : context(name, world, *this), out(std::make_shared<way_out>(context, [] {})) {
    link_settings settings{.address = to_string(place_of(name)), .tls = std::move(tls)};
    for (const char peer : peers) settings.peers.push_back({{peer}, place_of({peer})});
    board.emplace(context, settings, *this, out);
    context.routes().set_way_out(out);
    context.routes().attach(context.local<role::keeper>(), keeper);
    context.routes().attach(context.local<role::caller>(), caller);
  }

  static host_port place_of(const std::string& name) { return {"localhost", static_cast<uint16_t>(name[0])}; }

  void write(log_level /*level*/, std::string_view line) override { log.append(line) += '\n'; }
  void dial(const std::string& peer, const host_port& /*address*/) override { dials.push_back(peer); }
  std::vector<char>& output(connection_id id) override { return sockets.at(id).output; }
  void flush(connection_id /*id*/) override {}
  void hang_up(connection_id id) override { sockets.erase(id); }

  void join(uint64_t cluster) {
    auto known = std::make_shared<known_map>();
    known->map.cluster = cluster_id{cluster};
    context.board().post(known, {});
  }

  template <class Request>
  void ask(const std::string& peer, Request request) {
    frame message{.from = context.local<role::caller>(),
                  .to = {node_id_of(peer), role::caller},
                  .kind = frame_kind::request,
                  .call = ++calls};
    message.set_body(std::move(request));
    context.routes().send(std::move(message));
  }

  still_world world;
  node_context context;
  std::shared_ptr<way_out> out;
  std::optional<switchboard> board;
  std::shared_ptr<kept_frames> keeper = std::make_shared<kept_frames>();
  std::shared_ptr<kept_frames> caller = std::make_shared<kept_frames>();
  std::map<connection_id, socket> sockets;
  std::vector<std::string> dials;
  std::string log;
  uint64_t calls = 0;
  bool frozen = false;
};

class fake_network {
public:
  fake_node& add(const std::string& name, const std::string& peers, tls_identity tls = {}) {
    return nodes_.emplace_back(name, peers, std::move(tls));
  }

  void run_for(duration span) {
    for (; span > 0s; span -= switchboard::tick_length) {
      for (auto& node : nodes_) {
        if (!node.frozen) node.board->tick();
        for (const auto& peer : std::exchange(node.dials, {})) connect(node, peer);
      }
      while (std::ranges::count_if(nodes_, carry_from) > 0) {
      }
    }
  }

private:
  void connect(fake_node& from, const std::string& name) {
    const auto to =
        std::ranges::find_if(nodes_, [&](auto& one) { return one.context.name()[0] == name[0] && !one.frozen; });
    if (to == nodes_.end()) return from.board->dial_failed(name, "nobody listens");
    const connection_id id{++connections_};
    from.sockets[id] = {&*to};
    to->sockets[id] = {&from};
    from.board->opened(id, "there", name);
    to->board->opened(id, "there", "");
  }

  static bool carry_from(fake_node& node) {
    if (node.frozen) return false;
    node.board->write_all();
    for (auto& [key, socket] : node.sockets) {
      const auto id = key;
      auto& peer = *socket.peer;
      if (peer.frozen || (socket.output.empty() && peer.sockets.contains(id))) continue;
      const auto bytes = std::exchange(socket.output, {});
      if (!peer.sockets.contains(id)) {
        node.board->closed(id);
      } else {
        peer.board->received(id, {bytes.data(), bytes.size()});
        node.board->sent(id, node.sockets.contains(id) ? node.output(id).size() : 0);
      }
      return true;
    }
    return false;
  }

  std::list<fake_node> nodes_;
  int64_t connections_ = 0;
};

/// The identities of nodes a, b and c under a new authority.
std::vector<tls_identity> new_identities() {
  const auto folder = boost::filesystem::temp_directory_path() / boost::filesystem::unique_path();
  cluster_config config{.settings = {}, .nodes = {}, .hosts = {}, .tls_folder = folder.string(), .too_few_drives = {}};
  for (const auto* name : {"a", "b", "c"}) {
    config.settings.nodes.push_back({.name = name});
    config.nodes.push_back({fake_node::place_of(name), {}, {}});
  }
  REQUIRE(make_certificates(config));
  std::vector<tls_identity> identities;
  identities.reserve(config.nodes.size());
  for (const auto& node : config.settings.nodes) identities.push_back(*load_identity(config.tls_folder, node.name));
  boost::filesystem::remove_all(folder);
  return identities;
}

}  // namespace

TEST_CASE("a node that only its peer knows of is introduced to the keeper, and reached over that connection") {
  const auto identities = GENERATE(true, false) ? new_identities() : std::vector<tls_identity>(2);
  fake_network network;
  auto& a = network.add("a", "", identities[0]);
  auto& b = network.add("b", "a", identities[1]);
  network.run_for(100ms);
  REQUIRE(a.keeper->frames.size() == 1);
  CHECK(a.keeper->frames[0].from.node == b.context.id());

  a.context.observe(5000);
  const auto bytes = buffer::copy_of(std::string(1 << 20, 'x'));
  a.ask("b", put_slice{.bytes = bytes});
  network.run_for(10s);
  REQUIRE(b.caller->frames.size() == 1);
  CHECK((b.caller->frames[0].take_body<put_slice>().bytes == bytes));
  CHECK(b.context.stamp() > 5000);
  CHECK(a.keeper->frames.size() == 1);
}

TEST_CASE("looking for a renamed node under its old name disturbs no request, and soon stops") {
  fake_network network;
  auto& a = network.add("a", "b");
  auto& renamed = network.add("b2", "a");
  network.run_for(200ms);
  a.log.clear();
  renamed.log.clear();
  renamed.ask("a", heartbeat{});
  a.ask("b2", heartbeat{});
  network.run_for(2min);
  for (const auto* node : {&a, &renamed}) {
    REQUIRE(node->caller->frames.size() == 1);
    CHECK(node->caller->frames[0].kind == frame_kind::request);
    CHECK(node->log.empty());
  }
}

TEST_CASE("a request to a node that is not connected fails at once") {
  fake_network network;
  auto& a = network.add("a", "b");
  a.ask("b", heartbeat{});
  REQUIRE(a.caller->frames.size() == 1);
  CHECK(a.caller->frames[0].failure == fail(errc::unavailable, "cannot send to node b: it is not connected"));
}

TEST_CASE("a frozen peer costs bounded memory, fails its open requests, and is reached again when it wakes") {
  fake_network network;
  auto& a = network.add("a", "b");
  auto& b = network.add("b", "a");
  network.run_for(100ms);
  a.ask("b", heartbeat{});
  network.run_for(100ms);
  b.context.routes().send(b.caller->frames.at(0).refusal(fail(errc::full, "answered")));
  network.run_for(100ms);
  REQUIRE(std::exchange(a.caller->frames, {}).at(0).failure.code == errc::full);

  b.frozen = true;
  const auto bytes = buffer::copy_of(std::string(4 << 20, 'x'));
  const size_t fit = outbox::max_bulk_bytes / bytes.size();
  for (size_t i = 0; i <= fit; ++i) a.ask("b", put_slice{.bytes = bytes});
  a.ask("b", heartbeat{});
  REQUIRE(a.caller->frames.size() == 1);
  CHECK(a.caller->frames[0].failure.code == errc::overloaded);
  network.run_for(1s);
  for (const auto& [id, socket] : a.sockets) CHECK(socket.output.size() < 4 * max_chunk_bytes);
  network.run_for(1500ms);
  CHECK(a.caller->frames.size() == fit + 2);
  CHECK(a.caller->frames.back().failure.code == errc::unavailable);

  b.frozen = false;
  network.run_for(1s);
  a.ask("b", heartbeat{});
  network.run_for(100ms);
  CHECK(b.caller->frames.size() == 2);
}

TEST_CASE("both sides say why a peer is turned away") {
  const auto ours = new_identities();
  const std::vector<std::tuple<tls_identity, const char*, const char*>> cases{
      {new_identities()[1], "not valid under this cluster's CA", "it refused this node's certificate"},
      {tls_identity{}, "it uses TLS and this node does not", "it does not use TLS"},
      {ours[2], "calls itself b but has the certificate of c", "calls itself b but has the certificate of c"},
  };
  const auto& [theirs, dialler_says, listener_says] = cases[GENERATE(0, 1, 2)];
  fake_network network;
  auto& a = network.add("a", "", ours[0]);
  auto& b = network.add("b", "a", theirs);
  network.run_for(5s);
  CHECK_THAT(b.log, Catch::Contains(dialler_says));
  CHECK_THAT(a.log, Catch::Contains(listener_says));
  CHECK(a.keeper->frames.empty());
  CHECK(std::ranges::count(a.log, '\n') == 1);
}

TEST_CASE("connected nodes part when they turn out to be of different clusters") {
  fake_network network;
  auto& a = network.add("a", "b");
  auto& b = network.add("b", "a");
  a.join(1);
  network.run_for(100ms);
  REQUIRE_THAT(a.log, Catch::Contains("connected to node b"));
  b.join(2);
  network.run_for(2s);
  for (auto* node : {&a, &b}) CHECK_THAT(node->log, Catch::Contains("belongs to another cluster"));
  a.ask("b", heartbeat{});
  CHECK(a.caller->frames.at(0).failure.code == errc::unavailable);
}

}  // namespace strew
