#pragma once

// A whole cluster of the shipped actors, on virtual time, disks and network, all from one seed.
//
//     sim_cluster cluster({.nodes = 3, .drives_per_node = 2});
//     REQUIRE(cluster.until_serving());
//     const auto bucket = *cluster.run(cluster.make_bucket(0, "photos"));
//     REQUIRE(cluster.run(cluster.put(0, bucket, "cat", bytes)));
//     cluster.cut_power(0);
//     CHECK(*cluster.run(cluster.get(1, bucket, "cat")) == bytes);
//
// Nodes are numbered from 0 and named "a", "b" and so on; drive 1 of node 0 is at the path "a/1".
// With STREW_SIM_LOG set in the environment, the nodes' logs are printed.

#include "actors/framework/service.hpp"
#include "actors/start_roles.hpp"
#include "messages/client.hpp"
#include "messages/unit.hpp"
#include "tests/simulation/harness/network.hpp"
#include "tests/support/fake_disk.hpp"

namespace strew::test {

struct cluster_shape {
  unsigned nodes = 3;
  unsigned drives_per_node = 2;
  policy standard{4, 2};
  duration grace = 10min;
  uint64_t drive_bytes = fake_disk::default_capacity;
  uint64_t seed = 1;
  /// Changes the settings that follow from the above: zones, uneven nodes.
  std::function<void(node_settings&)> adjust{};
  /// Starts one node's actors.
  std::function<void(node_context&, const node_settings&, file_system&)> start = start_roles;
};

class sim_cluster {
public:
  static constexpr duration patience = 2min;

  /// Starts every node. No time passes yet.
  explicit sim_cluster(cluster_shape shape = {});
  sim_cluster(const sim_cluster&) = delete;
  ~sim_cluster();

  // Letting time pass. Not from within a task.

  bool run_until(const std::function<bool()>& condition, duration limit = patience);
  /// For a condition that itself makes calls: it is tested once every `interval`.
  bool poll_until(const std::function<bool()>& condition, duration limit = patience, duration interval = 1s);
  void run_for(duration span);
  /// Until every running node has the map and sees no obstacle.
  bool until_serving(duration limit = patience);

  /// Runs a task of `caller()` to its end.
  template <class T>
  result<T> run(task<T> work) {
    const auto outcome = start(std::move(work));
    INVARIANT(run_until([&] { return outcome->has_value(); }, 24h));
    return std::move(**outcome);
  }

  template <role Role, class Request>
  result<reply_to<Request>> call(unsigned node, Request request, uint64_t instance = 0) {
    return run(ask<Role>(node, std::move(request), instance));
  }

  /// A request to the unit at a path.
  template <class Request>
  result<reply_to<Request>> call(const std::string& path, Request request) {
    return run(caller().ask(unit_at(path), std::move(request), patience));
  }

  // Tasks, for `run`, for `start`, and for other tasks to await.

  /// The actor that they run in. It is no part of any node, and no fault touches it.
  service& caller() { return *caller_; }

  /// Starts a task beside the others. Its result appears when it ends.
  template <class T>
  std::shared_ptr<std::optional<result<T>>> start(task<T> work) {
    auto outcome = std::make_shared<std::optional<result<T>>>();
    caller_->enter([&] { caller_->spawn(deliver_to(outcome, std::move(work))); });
    return outcome;
  }

  template <role Role, class Request>
  task<reply_to<Request>> ask(unsigned node, Request request, uint64_t instance = 0) {
    return caller().ask(address_of<Role>{id(node), instance}, std::move(request), patience);
  }

  /// Starts a task in an actor of a running node, for what needs the node's board. No result appears if the node stops.
  template <class T>
  std::shared_ptr<std::optional<result<T>>> start_on(unsigned node, std::function<task<T>(service&)> make) {
    auto outcome = std::make_shared<std::optional<result<T>>>();
    launch_on(node, [outcome, make](service& self) { return deliver_to(outcome, make(self)); });
    return outcome;
  }

  task<bucket_id> make_bucket(unsigned node, std::string name);
  /// A body over `segment_bytes` is streamed in segments of that size.
  task<outcome> put(unsigned node, bucket_id bucket, std::string key, buffer bytes, condition only_if = {},
                    size_t segment_bytes = size_t{4} << 20U, std::string policy = {});
  task<outcome> put_in_two_parts(unsigned node, bucket_id bucket, std::string key, buffer bytes, condition only_if);
  task<buffer> get(unsigned node, bucket_id bucket, std::string key, std::string snapshot = {});
  task<outcome> remove(unsigned node, bucket_id bucket, std::string key);

  // Nodes.

  unsigned size() const { return static_cast<unsigned>(nodes_.size()); }
  const std::string& name(unsigned node) const { return settings.nodes.at(node).name; }
  node_id id(unsigned node) const { return node_id_of(name(node)); }
  bool running(unsigned node) const { return nodes_.at(node).context != nullptr; }
  /// Of a running node.
  node_context& context(unsigned node) { return *nodes_.at(node).context; }
  sim_process& process(unsigned node) { return *nodes_.at(node).process; }

  /// As by SIGTERM, by kill -9, and by pulling the plug. A node whose disk runs out of `steps_to_live` loses power.
  void stop(unsigned node);
  void crash(unsigned node);
  void cut_power(unsigned node);
  /// Starts a node, unless it is running.
  void restart(unsigned node);
  /// As by SIGSTOP and SIGCONT.
  void pause(unsigned node) { process(node).paused = true; }
  void resume(unsigned node) { process(node).paused = false; }
  /// Cuts these nodes off from the others, both ways, until `network.heal()`.
  void partition(const std::set<unsigned>& side);
  /// Adds a node to the settings and starts it. Running nodes keep the settings they started with.
  unsigned add_node(unsigned drives);
  /// Takes the last node and its drives away for good.
  void drop_last_node();

  // Drives. For other faults, see `disk(path).inject`.

  std::vector<std::string> paths() const;
  static unsigned node_of(const std::string& path) { return static_cast<unsigned>(path.front() - 'a'); }
  address_of<role::unit> unit_at(const std::string& path) const;
  fake_disk& disk(const std::string& path) const;
  /// Leaves an empty directory, or none, at the path. Both return the old disk, which `disks.mount` can bring back.
  std::shared_ptr<fake_disk> replace_drive(const std::string& path) { return disks.replace(path); }
  std::shared_ptr<fake_disk> remove_drive(const std::string& path) { return disks.mount(path, nullptr); }
  void slow_drive(const std::string& path, duration each_job) { world.drive_delays[path] = each_job; }
  /// From now on every move of an arm, and every byte, takes its time.
  void use_hard_disks();
  /// What all disks have done so far.
  fake_disk::counts disk_work() const;
  /// Makes these of a drive's lanes hang ("slices", "records", "reads"), and the others go on.
  void hang_drive(const std::string& path, const std::vector<std::string>& lanes);

  /// These ask the unit, which must be running.
  drive_report describe(const std::string& path);
  std::string path_of(drive_id drive);
  std::vector<slice_info> slices_at(const std::string& path);
  void drop_slice(const std::string& path, const slice_key& key);
  /// Changes one byte of the slice on the disk, and tells nobody.
  void corrupt_slice(const std::string& path, const slice_key& key, uint32_t offset = 0);

  /// Every line that the nodes logged at `info` or above.
  const std::vector<std::string>& log() const { return log_; }

  sim_world world;
  sim_network network;
  fake_file_system disks;
  /// Called with each node that is about to stop.
  std::function<void(node_context&)> before_stop;
  /// Puts, gets and removals take turns at a node's clients, and do not all go to the first.
  bool uses_every_client = false;
  node_settings settings;  ///< For the nodes that start from now on.

private:
  static constexpr unsigned clients_per_node = 2;

  struct machine {
    sim_process* process = nullptr;
    std::unique_ptr<logger> log{};
    std::unique_ptr<node_settings> settings{};
    std::unique_ptr<node_context> context{};
  };

  template <class T>
  static task<> deliver_to(std::shared_ptr<std::optional<result<T>>> outcome, task<T> work) {
    auto value = co_await std::move(work);
    outcome->emplace(std::move(value));
    co_return done{};
  }

  void launch_on(unsigned node, std::function<task<>(service&)> make);
  machine make_machine(const std::string& name);
  void list_node(unsigned drives);
  void shut(machine& node);
  std::vector<fake_disk*> disks_of(unsigned node) const;
  void bury_the_dead();
  uint64_t next_client() { return uses_every_client ? world.random().below(clients_per_node) : 0; }

  cluster_shape shape_;
  std::vector<std::string> log_;
  std::vector<machine> nodes_;
  std::vector<machine> dropped_;
  machine outside_;
  service* caller_ = nullptr;
};

}  // namespace strew::test
