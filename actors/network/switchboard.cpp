#include "actors/network/switchboard.hpp"

#include <algorithm>

#include "actors/framework/board.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew {
namespace {

constexpr uint64_t ticks_in(duration span) {
  return span / switchboard::tick_length;
}

constexpr uint64_t ticks_between_signs_of_life = ticks_in(300ms);
constexpr uint64_t longest_silence = ticks_in(2s);
constexpr uint64_t longest_handshake = ticks_in(3s);
constexpr uint64_t farewell_ticks = ticks_in(500ms);
constexpr uint64_t longest_back_off = ticks_in(500ms);
constexpr uint64_t ticks_between_equal_warnings = ticks_in(1min);
constexpr uint64_t longest_open_request = ticks_in(5min);

/// Output handed to a socket and not yet taken by it. An urgent frame waits for no more than this.
constexpr size_t max_unsent_bytes = 2 * max_chunk_bytes;
constexpr size_t max_strangers = 256;
constexpr size_t max_recent_warnings = 256;

template <class Message>
frame link_notice(const node_context& node, Message message) {
  frame notice{.from = node.local<role::link>(), .to = {.role = role::link}};
  notice.set_body(std::move(message));
  return notice;
}

error removed_node(std::string_view name) {
  return fail(errc::denied,
              fmt::format("node {} has been removed from the store, and its certificate no longer works; to "
                          "add its host again, give it another name",
                          cut(name, guest_mark).first));
}

}  // namespace

switchboard::switchboard(node_context& node, link_settings settings, transport& sockets, std::shared_ptr<way_out> out)
    : node_(node), settings_(std::move(settings)), sockets_(sockets), out_(std::move(out)) {
  list_peers();
}

void switchboard::reconfigure(const link_settings& settings) {
  INVARIANT(!settings.tls.context == !settings_.tls.context);
  for (auto& [name, known] : peers_) {
    if (std::exchange(known.listed, false)) known.address.reset();
  }
  settings_.tls = settings.tls;
  settings_.peers = settings.peers;
  list_peers();
  map_version_ = 0;  // the map knows the addresses of the nodes that are no longer listed
}

void switchboard::list_peers() {
  for (const auto& [name, address] : settings_.peers) {
    peer_named(name).address = address;
    peer_named(name).listed = true;
  }
}

switchboard::peer& switchboard::peer_named(const std::string& name) {
  if (!peers_.contains(name)) out_->route(name, nullptr);
  return peers_[name];
}

void switchboard::learn_address(const std::string& name, const std::string& address) {
  const auto place = parse_host_port(address);
  if (name == node_.name() || !place || (!settings_.tls.context && !place->loopback())) return;
  const auto taken = [&](const auto& line) {
    return line.second.hello.address == address && line.second.hello.name != name;
  };
  if (address == settings_.address || std::ranges::any_of(connections_, taken)) return;
  if (auto& known = peer_named(name); !known.listed) known.address = *place;
}

void switchboard::tick() {
  ++ticks_;
  follow_board();
  turn_away_removed();
  std::vector<connection_id> dead;
  for (auto& [id, line] : connections_) {
    if (ticks_ >= line.deadline) dead.push_back(id);
    if (ticks_ % longest_open_request == 0) line.wire.waiting()->forget_old_requests();
    if (ticks_ % ticks_between_signs_of_life == 0 && !line.refused) line.wire.show_life();
  }
  for (const auto id : dead) drop(id, "it has gone silent");
  std::erase_if(warned_, [&](const auto& entry) { return ticks_ >= entry.second + ticks_between_equal_warnings; });
  dial_missing();
  write_all();
}

void switchboard::follow_board() {
  auto cluster = cluster_id{};
  if (const auto known = node_.board().map()) {
    cluster = known->map.cluster;
    if (std::exchange(map_version_, known->map.version) != known->map.version) {
      for (const auto& entry : known->map.nodes) learn_address(entry.name, entry.address);
      for (const auto& former : known->map.former_nodes) {
        if (former.removed) removed_.insert(former.name);
        // One that was only renamed dials, should it come back.
        const auto found = peers_.find(former.name);
        if (found == peers_.end()) continue;
        found->second.address.reset();
        found->second.listed = false;
      }
    }
  } else if (const auto live = node_.board().live(); live->nodes.contains(node_.id())) {
    cluster = live->nodes.at(node_.id()).report.cluster;
  }
  if (std::exchange(cluster_, cluster) == cluster) return;
  for (auto& [id, line] : connections_) say_hello(line);
}

void switchboard::turn_away_removed() {
  for (auto& [id, line] : connections_) {
    if (line.refused || line.hello.name.empty() || !removed_.contains(cut(line.hello.name, guest_mark).first)) continue;
    refuse(id, line, removed_node(line.hello.name));
  }
}

void switchboard::dial_missing() {
  for (auto& [name, known] : peers_) {
    if (!known.address || known.dialling || !known.connections.empty() || ticks_ < known.next_dial) continue;
    known.dialling = true;
    sockets_.dial(name, *known.address);
  }
}

void switchboard::retry_later(peer& which) const {
  which.dialling = false;
  which.next_dial = ticks_ + std::min(uint64_t{1} << std::min(which.failures++, 16U), longest_back_off);
}

void switchboard::dial_failed(const std::string& name, const std::string& why) {
  auto& known = peer_named(name);
  retry_later(known);
  // Nodes that start together miss each other a few times.
  if (known.failures > 3 && known.connections.empty()) warn_once(fmt::format("cannot reach node {}: {}", name, why));
}

void switchboard::opened(connection_id id, std::string remote, std::string dialled) {
  const size_t strangers =
      std::ranges::count_if(connections_, [](const auto& one) { return one.second.hello.name.empty(); });
  if (dialled.empty() && strangers >= max_strangers) {
    warn_once("too many connections to the cluster port have not said who they are; closing new ones");
    sockets_.hang_up(id);
    return;
  }
  connection fresh{.wire = channel(settings_.tls, !dialled.empty()),
                   .remote = std::move(remote),
                   .dialled = std::move(dialled),
                   .deadline = ticks_ + longest_handshake};
  auto& line = connections_.emplace(id, std::move(fresh)).first->second;
  follow_board();
  say_hello(line);
  write(id, line);
}

void switchboard::say_hello(connection& line) {
  const link_hello hello{node_.name(), settings_.address, cluster_, settings_.root_key_hint, line.dialled};
  std::ignore = line.wire.waiting()->add(link_notice(node_, hello), 0);
}

void switchboard::received(connection_id id, std::string_view bytes) {
  const auto found = connections_.find(id);
  if (found == connections_.end() || found->second.refused) return;
  auto& line = found->second;
  const auto outcome = line.wire.read(bytes, [&](const wire_frame& wire) { return accept(id, line, wire); });
  if (!outcome) return refuse(id, line, outcome.error());
  if (!line.hello.name.empty()) line.deadline = ticks_ + longest_silence;
  write(id, line);
}

result<> switchboard::accept(connection_id id, connection& line, const wire_frame& wire) {
  if (wire.type == link_refusal::descriptor.id) {
    TRY(const auto refusal, decode<link_refusal>(wire.body));
    return fail(errc::denied, "it refuses this node, and says of it: " + refusal.reason);
  }
  if (wire.type == link_hello::descriptor.id) {
    TRY(auto hello, decode<link_hello>(wire.body));
    TRY_OK(check_hello(line, hello));
    if (line.hello.name.empty()) let_in(id, line, std::move(hello));
    return done{};
  }
  if (line.hello.name.empty() || wire.from.node != node_id_of(line.hello.name) || wire.to.node != node_.id()) {
    return fail(errc::denied, "it sent a frame that is not from it, or not for this node");
  }
  node_.observe(wire.stamp);
  if (wire.kind == frame_kind::reply || wire.kind == frame_kind::failure) {
    for (const auto other : peer_named(line.hello.name).connections)
      connections_.at(other).wire.waiting()->settle(wire);
  }
  auto message = from_wire(wire);
  if (message) {
    node_.routes().send(std::move(*message));
  } else if (const frame unread{.from = wire.from, .to = wire.to, .call = wire.call};
             wire.kind == frame_kind::request) {
    node_.routes().send(unread.refusal(message.error()));
  } else if (wire.kind == frame_kind::reply) {
    node_.routes().send(unread.answer().refusal(message.error()));
  }
  return done{};
}

result<> switchboard::check_hello(const connection& line, const link_hello& hello) const {
  const auto wrong = [](std::string why) { return fail(errc::denied, std::move(why)); };
  if (hello.name.empty() || hello.name == node_.name()) {
    return wrong("it has this node's own name; start each node once, with its own --node");
  }
  if (const auto certified = line.wire.certified(); certified && *certified != cut(hello.name, guest_mark).first) {
    return wrong(fmt::format("it calls itself {} but has the certificate of {}", hello.name, *certified));
  }
  if (removed_.contains(cut(hello.name, guest_mark).first)) return removed_node(hello.name);
  // Such a connection must not take the place of one that was meant for this node.
  if (!hello.dialled.empty() && hello.dialled != node_.name()) {
    return wrong(fmt::format("it looks for node {} here; check the addresses in its config file", hello.dialled));
  }
  const auto& expected = line.hello.name.empty() ? line.dialled : line.hello.name;
  if (!expected.empty() && expected != hello.name) {
    return wrong(fmt::format("it is node {}, not {}; check the addresses in the config file", hello.name, expected));
  }
  if (hello.cluster != cluster_id{} && cluster_ != cluster_id{} && hello.cluster != cluster_) {
    return wrong(
        fmt::format("node {} belongs to another cluster ({}) than node {} ({}); check their drives and addresses",
                    hello.name, hex_id(raw(hello.cluster)), node_.name(), hex_id(raw(cluster_))));
  }
  return done{};
}

void switchboard::let_in(connection_id id, connection& line, link_hello hello) {
  line.hello = std::move(hello);
  line.wire.trust();
  const auto& name = line.hello.name;
  auto& known = peer_named(name);
  if (known.connections.empty()) node_.log().info("connected to node {} at {}", name, line.remote);
  if (!line.dialled.empty()) known.dialling = false;
  known.failures = 0;
  known.connections.push_back(id);
  out_->route(name, line.wire.waiting());
  for (const auto other : std::vector(known.connections)) {
    if (other != id && connections_.at(other).dialled == line.dialled) drop(other, "it has connected again");
  }
  learn_address(name, line.hello.address);
  // A node that is not there any more, and whose address this one has, was renamed. If it comes back, it dials.
  for (auto& [other, former] : peers_) {
    if (!former.connections.empty() || !former.address || to_string(*former.address) != line.hello.address) continue;
    former.address.reset();
    former.listed = false;
  }
  if (const auto hint = line.hello.root_key_hint;
      hint != 0 && settings_.root_key_hint != 0 && hint != settings_.root_key_hint) {
    warn_once(
        fmt::format("node {} has another root key than this node, so each accepts only its own; give all nodes "
                    "the same STREW_ACCESS_KEY and STREW_SECRET_KEY, or the same root-key.env",
                    name));
  }
  // The keeper learns of a node by being asked by it.
  frame introduction{
      .from = {node_id_of(name), role::keeper}, .to = node_.local<role::keeper>(), .kind = frame_kind::request};
  introduction.set_body(heartbeat{introduction.from.node});
  node_.routes().send(std::move(introduction));
}

void switchboard::refuse(connection_id id, connection& line, const error& why) {
  const auto& name = line.hello.name.empty() ? line.dialled : line.hello.name;
  warn_once(
      fmt::format("turned away {} at {}: {}", name.empty() ? "a peer" : "node " + name, line.remote, why.message));
  std::ignore = line.wire.waiting()->add(link_notice(node_, link_refusal{why.message}), 0);
  write(id, line);
  retire(id, line, "it was turned away");
  line.refused = true;
  line.deadline = ticks_ + farewell_ticks;
}

void switchboard::retire(connection_id id, connection& line, std::string_view why) {
  if (line.refused) return;
  const auto& name = line.hello.name;
  if (name.empty() && !line.dialled.empty()) dial_failed(line.dialled, fmt::format("no handshake; {}", why));
  if (!name.empty()) {
    auto& left = peer_named(name).connections;
    std::erase(left, id);
    out_->route(name, left.empty() ? nullptr : connections_.at(left.back()).wire.waiting());
    if (left.empty() && peer_named(name).address) {
      node_.log().warn("lost the connection to node {}: {}", name, why);
    } else if (left.empty()) {  // guests come and go, each time under a new name
      peers_.erase(name);
      out_->forget(name);
    }
  }
  for (const auto& request : line.wire.waiting()->close()) {
    node_.routes().send(request.refusal(fail(errc::unavailable, fmt::format("lost node {}: {}", name, why))));
  }
}

void switchboard::drop(connection_id id, std::string_view why) {
  retire(id, connections_.at(id), why);
  connections_.erase(id);
  sockets_.hang_up(id);
}

void switchboard::closed(connection_id id) {
  if (connections_.contains(id)) drop(id, "it closed the connection");
}

void switchboard::hang_up_all() {
  for (auto& [id, line] : std::exchange(connections_, {})) {
    line.wire.waiting()->close();
    sockets_.hang_up(id);
  }
}

void switchboard::sent(connection_id id, size_t unsent) {
  const auto found = connections_.find(id);
  if (found == connections_.end()) return;
  found->second.unsent = unsent;
  write(id, found->second);
}

void switchboard::write_all() {
  out_->awake();
  for (auto& [id, line] : connections_) write(id, line);
}

void switchboard::write(connection_id id, connection& line) {
  auto& output = sockets_.output(id);
  const size_t before = output.size();
  line.wire.write(output, max_unsent_bytes - std::min(line.unsent, max_unsent_bytes));
  line.unsent += output.size() - before;
  if (output.size() > before) sockets_.flush(id);
}

void switchboard::warn_once(const std::string& line) {
  if (warned_.size() < max_recent_warnings && warned_.emplace(line, ticks_).second) node_.log().warn("{}", line);
}

}  // namespace strew
