#pragma once

#include <algorithm>
#include <set>

#include "actors/framework/board.hpp"
#include "actors/framework/waiting.hpp"
#include "messages/release.hpp"
#include "storage/drive_lag.hpp"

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
    own_.version = this_release.version;
    own_.format_level = this_release.format_level;
  }

  /// `shares_disk` says that the path is meant to share its file system with others.
  void watch_unit(size_t unit, std::string path, bool shares_disk);
  void forget_unit(size_t unit);
  /// What a unit that is being watched last said.
  const drive_report& report_of(size_t unit) const;
  /// A node that is not `listed` in the config or the map is forgotten after a minute's silence.
  void watch_node(node_id id, const std::string& name, bool listed);

  /// Stops watching a node that has left the map, and ignores one that was `removed` from then on.
  void dismiss_node(node_id id, bool removed);

  const node_report& own() const { return own_; }
  /// Whether every unit has been asked once.
  bool units_heard() const {
    return std::ranges::all_of(units_, [](const auto& unit) { return unit.second.asked; });
  }
  void set_standing(uint64_t map_version, bool serving);
  void set_cluster(cluster_id cluster);
  void set_stopping() { own_.stopping = true; }

  /// Asks a unit now, instead of at its next turn.
  task<> poll_unit(size_t unit);
  /// Asks a node now, instead of at its next turn.
  task<> poll_node(node_id id, bool fresh = false);
  /// Asks every unit now, and then trades fresh reports with the nodes that are up, or with all. None can hold it up
  /// for long.
  task<> refresh(bool also_silent = false);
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

  struct watched_unit {
    bool shares_disk = false;
    bool asked = false;
    std::vector<record_ref> maps{};
    lag_judge lag{};
  };

  task<> follow_unit(size_t unit);
  void complete(drive_report& report, watched_unit& unit);
  void gather_maps();
  void report_twins(const std::set<drive_id>& twins);
  task<> follow_node(node_id id);
  task<> poll_units();
  task<> await_briefly(gather<done> polls, duration patience);
  void hear(peer& from, node_report report, duration round_trip);
  void learn_cluster();
  void announce();

  service& self_;
  wakeup changed_;
  node_report own_;
  std::map<size_t, watched_unit> units_;
  std::map<node_id, peer> peers_;
  std::set<node_id> removed_;
  std::map<drive_id, instant> twins_;  ///< When to report each; `instant::max()` once that is done.
};

}  // namespace strew
