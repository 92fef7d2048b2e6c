#pragma once

#include <set>
#include "actors/network/channel.hpp"
#include "actors/network/link.hpp"
#include "actors/network/way_out.hpp"
#include "messages/link.hpp"

namespace strew {

enum class connection_id : int64_t {};

/// The sockets under a switchboard. No call blocks, or calls the switchboard back before it returns.
class transport {
public:
  virtual ~transport() = default;
  /// Ends in `opened` or `dial_failed`.
  virtual void dial(const std::string& peer, const host_port& address) = 0;
  /// Bytes appended to this are sent after `flush`.
  virtual std::vector<char>& output(connection_id id) = 0;
  virtual void flush(connection_id id) = 0;
  /// Drops whatever is unsent. No `closed` follows.
  virtual void hang_up(connection_id id) = 0;
};

/// Decides whom to dial, whom to let in, and when a connection is dead. It has no clock but its ticks, so a node that
/// was paused does not blame its peers for the silence. For one thread.
///
/// A node dials each peer that it has no connection with, so two nodes have one connection, or one each way.
class switchboard {
public:
  static constexpr duration tick_length = 100ms;

  switchboard(node_context& node, link_settings settings, transport& sockets, std::shared_ptr<way_out> out);

  /// Takes their peers and certificates. Open connections stay.
  void reconfigure(const link_settings& settings);

  void tick();
  /// `dialled` is the peer that was meant, or empty if the other side dialled.
  void opened(connection_id id, std::string remote, std::string dialled);
  void dial_failed(const std::string& name, const std::string& why);
  void received(connection_id id, std::string_view bytes);
  /// The socket took some output, and `unsent` bytes are left.
  void sent(connection_id id, size_t unsent);
  void closed(connection_id id);
  /// Writes what the node's actors have left in the outboxes.
  void write_all();
  void hang_up_all();

private:
  struct peer {
    std::optional<host_port> address;
    bool listed = false;  ///< In the config file, whose address then stands.
    bool dialling = false;
    unsigned failures = 0;
    uint64_t next_dial = 0;
    std::vector<connection_id> connections;  ///< Those that said hello. Frames go out on the last.
  };
  struct connection {
    channel wire;
    std::string remote;
    std::string dialled;
    link_hello hello{};  ///< The peer's. Its name is empty until it has been let in.
    size_t unsent = 0;
    uint64_t deadline = 0;  ///< The tick at which it is given up.
    bool refused = false;   ///< It stays open a little, so that the reason gets across.
  };

  void list_peers();
  peer& peer_named(const std::string& name);
  void learn_address(const std::string& name, const std::string& address);
  void follow_board();
  void turn_away_removed();
  void dial_missing();
  void retry_later(peer& which) const;
  void say_hello(connection& line);
  result<> accept(connection_id id, connection& line, const wire_frame& wire);
  result<> check_hello(const connection& line, const link_hello& hello) const;
  void let_in(connection_id id, connection& line, link_hello hello);
  void refuse(connection_id id, connection& line, const error& why);
  void retire(connection_id id, connection& line, std::string_view why);
  void drop(connection_id id, std::string_view why);
  void write(connection_id id, connection& line);
  void warn_once(const std::string& line);

  node_context& node_;
  link_settings settings_;
  transport& sockets_;
  std::shared_ptr<way_out> out_;
  std::map<std::string, peer> peers_;
  std::map<connection_id, connection> connections_;
  std::map<std::string, uint64_t> warned_;      ///< When each recent warning was logged.
  std::set<std::string, std::less<>> removed_;  ///< The nodes that the map bars.
  cluster_id cluster_{};
  uint64_t map_version_ = 0;
  uint64_t ticks_ = 0;
};

}  // namespace strew
