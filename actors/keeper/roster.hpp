#pragma once

#include <set>

#include "actors/runtime/board.hpp"
#include "actors/runtime/waiting.hpp"

namespace strew {

/// Watches this node's units and the other nodes, and posts what it hears on the board.
class roster {
public:
  static constexpr duration beat = 250ms;
  /// A node silent for this long is down. With a takeover after it, requests go on within three seconds.
  static constexpr duration silence = 1250ms;

  roster(service& self, std::string zone, std::vector<duty> declined, bool gateway) : self_(self), changed_(self) {
    own_.name = self.node().name();
    own_.zone = std::move(zone);
    own_.declined = std::move(declined);
    own_.gateway = gateway;
  }

  /// Starts watching the next unit.
  void watch_unit(std::string path);
  /// A node that is not `listed` in the config or the map is forgotten after a minute's silence.
  void watch_node(node_id id, const std::string& name, bool listed);

  const node_report& own() const { return own_; }
  /// Whether every unit has been asked once.
  bool units_heard() const { return unheard_units_ == 0; }
  void set_standing(uint64_t map_version, bool serving);
  void set_cluster(cluster_id cluster);

  /// Asks a unit now, instead of at its next turn.
  task<> poll_unit(size_t unit);
  /// Asks a node now, instead of at its next turn.
  task<> poll_node(node_id id, bool fresh = false);
  /// Asks every unit now, and then trades fresh reports with the nodes that are up. None can hold it up for long.
  task<> refresh();
  /// The other side of that trade.
  task<> refresh_for(node_id asker);
  /// Posts the latest reports.
  void publish();
  /// Woken when a node or drive comes or goes, or a node has a newer map.
  wakeup& changed() { return changed_; }

private:
  struct peer {
    liveness::node state;
    instant heard;
    instant asked;  ///< When the heartbeat that brought the report was sent.
    duration round_trip{};
    bool listed = false;
    bool foreign = false;
  };

  task<> follow_unit(size_t unit);
  task<> follow_node(node_id id);
  task<> poll_units();
  task<> await_briefly(gather<done> polls, duration patience);
  void hear(peer& from, node_report report, duration round_trip);
  void learn_cluster();
  void announce();

  service& self_;
  wakeup changed_;
  node_report own_;
  std::vector<std::vector<record_ref>> unit_maps_;
  size_t unheard_units_ = 0;
  std::map<node_id, peer> peers_;
  std::set<drive_id> reported_twins_;
};

}  // namespace strew
