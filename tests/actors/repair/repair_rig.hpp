#pragma once

#include "actors/framework/board.hpp"
#include "messages/monitor.hpp"
#include "tests/simulation/harness/cluster.hpp"
#include "tests/support/must.hpp"

namespace strew::test {

/// A simulated store with one bucket, which remembers what it must hold.
class repair_rig {
public:
  /// Large enough to be a blob of its own.
  static constexpr size_t object_bytes = 40'000;

  /// Where an object's slices lie, by index, as they did when it was written.
  struct placed {
    std::vector<std::string> paths;
    std::vector<slice_key> keys;
  };

  explicit repair_rig(cluster_shape shape = {});

  void put(const std::string& key, const std::string& policy = "");
  void put_many(size_t count);
  placed put_and_find(const std::string& key, const std::string& policy = "");
  const buffer& bytes_of(const std::string& key) const { return objects_.at(key); }
  void check_objects(unsigned node = 0);

  /// Runs one of actors/monitor/orders.hpp on the first running node.
  result<> order(std::function<task<>(service&)> given);
  const cluster_map& map();
  registry_page names() { return cluster.context(first_running()).board().map()->names.flattened(false); }
  const drive_entry& entry(drive_id drive);
  drive_id drive_at(const std::string& path) { return cluster.describe(path).drive; }

  store_status status(uint32_t tasks = 0);
  /// As `strew repair wait` does, and requires that all is well then.
  store_status settle();
  /// Whether the drive holds that slice undamaged. Only lists, so it sets nothing off.
  bool holds(const std::string& path, const slice_key& key);
  /// Checks on the drives themselves that each object's segment has every slice in place, and no other.
  void check_slices();

  sim_cluster cluster;
  bucket_id bucket{};

private:
  unsigned first_running() const;

  std::map<std::string, buffer> objects_;
  std::shared_ptr<const known_map> known_;
};

}  // namespace strew::test
