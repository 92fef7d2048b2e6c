#pragma once

#include <atomic>
#include <map>
#include <shared_mutex>

#include "actors/framework/settings.hpp"
#include "actors/roles.hpp"
#include "messages/keeper.hpp"
#include "storage/checked_segments.hpp"
#include "storage/read_plan.hpp"
#include "storage/registry.hpp"

namespace strew {

/// Who answered the latest heartbeats. A hint for choosing whom to ask: safety never depends on it.
struct liveness {
  struct node {
    node_report report;  ///< The last one heard.
    bool up = false;
    wall_time clock_origin = 0;  ///< Its time of day, less this machine's uptime.
  };
  struct drive {
    address_of<role::unit> unit;
    drive_report report;
    std::string zone;
    duration round_trip{};  ///< Of heartbeats to its node.
  };

  std::map<node_id, node> nodes;     ///< Every node known, this one included.
  std::map<drive_id, drive> drives;  ///< Those that can be read now, and blank ones, which the map may not list.
  std::string zone;                  ///< This node's.
  bool slow_needed = false;  ///< No commit can do without the slow drives, so nothing is gained by going round them.

  const drive* find(drive_id id) const;
  /// Whether it takes writes, however slowly.
  bool takes_writes(drive_id id) const;
  /// Whether to send it any.
  bool writable(drive_id id) const;
  bool up(node_id id) const;
  /// The serving node that should do the work named by `key`. Nodes that see the same peers agree on it, and when one
  /// leaves only its own work moves.
  std::optional<node_id> responsible_for(uint64_t key, duty work = duty::catalogs) const;
  /// The same among the gateways, with or without drives, of which `self` is one.
  node_id gateway_for(bucket_id bucket, node_id self) const;
};

/// A committed cluster map, the record it was read from, and the registry that it leads to.
struct known_map {
  cluster_map map;
  record_ref record;
  registry names;

  const bucket_entry* find(bucket_id id) const { return names.find(id); }
  /// The map's own first, then those of the registry's pages, then the buckets' heads.
  std::vector<const record_ref*> records() const;
  /// The one of those with that lineage, or null.
  const record_ref* record_of(uint64_t lineage) const;
};

/// Counts since the node started.
struct node_counters {
  std::atomic<uint64_t> verified_reads{0};   ///< Of records, where the first slices or the cached copy were current.
  std::atomic<uint64_t> refetched_reads{0};  ///< Of records, where the nearest members were outdated.
  std::atomic<uint64_t> takeovers{0};
  std::atomic<uint64_t> replaced_slices{0};  ///< Late or bad, so another was read.
  std::atomic<uint64_t> lowered_segments{0};
  std::atomic<uint64_t> user_requests{0};  ///< To the client, for objects' names or bytes.
  std::atomic<uint64_t> journal_bytes{0};  ///< In the catalogs' memory now.
  std::atomic<uint64_t> storing_bytes{0};  ///< On their way from the clients to the drives now.
  std::atomic<uint64_t> loading_bytes{0};  ///< The same, the other way.
  std::atomic<uint64_t> peer_requests{0};  ///< From other nodes to units and catalogs,
  std::atomic<uint64_t> peer_answers{0};   ///< and the answers to those.
};

/// Where a node's keeper posts immutable snapshots for the node's other actors. Any thread may use it.
class board {
public:
  /// Null until the map has been read once.
  std::shared_ptr<const known_map> map() const;
  /// When the latest successful check of the map began.
  instant verified_at() const;
  void post(std::shared_ptr<const known_map> map, instant verified_at);

  std::shared_ptr<const liveness> live() const;
  void post(std::shared_ptr<const liveness> live);

  /// While this stands still, the node's units would tell a record's owner nothing new about who owns it. It rises
  /// before a fence or a release is answered, before a drive is closed, and with each new `live`.
  uint64_t member_news() const { return member_news_; }
  void note_member_news() { ++member_news_; }

  /// Why the node cannot serve, in words for its operator. Empty if it can.
  std::string obstacle() const;
  void set_obstacle(std::string why);
  /// From when on the node's lack of a quorum is no mere hiccup. `instant::max()` while it has one.
  instant refuses_from() const { return refuses_from_; }
  void set_refuses_from(instant when) { refuses_from_ = when; }

  /// Null until the config file has been read again.
  std::shared_ptr<const node_settings> reloaded_settings() const;
  void post(std::shared_ptr<const node_settings> settings);

  certificate_ends certificates() const;
  void post(const certificate_ends& ends);

  /// What the disk of one of this node's drives last said of itself.
  smart_reading smart(drive_id drive) const;
  void post(drive_id drive, smart_reading reading);

  delay_table& delays() { return delays_; }
  checked_segments& checked() { return checked_; }
  node_counters& counters() { return counters_; }

private:
  mutable std::shared_mutex mutex_;
  std::shared_ptr<const known_map> map_;
  instant verified_at_;
  std::shared_ptr<const liveness> live_ = std::make_shared<liveness>();
  std::atomic<uint64_t> member_news_{0};
  std::string obstacle_ = "the node is starting";
  std::atomic<instant> refuses_from_{instant::max()};
  std::shared_ptr<const node_settings> reloaded_;
  certificate_ends certificates_;
  std::map<drive_id, smart_reading> smart_;
  delay_table delays_;
  checked_segments checked_;
  node_counters counters_;
};

}  // namespace strew
