#pragma once

#include <set>

#include "actors/framework/caf_platform.hpp"
#include "actors/gateway/request_gate.hpp"
#include "actors/startup/plan.hpp"
#include "storage/drive/file_system.hpp"

namespace strew {

class smart_watcher;

/// One node at work in a CAF actor system: its actors, its link and its gateway. It touches no signals, flags or
/// environment, so a process may hold several. Dropping it stops them all and waits; do that outside any actor.
class running_node {
public:
  /// The system and the log must outlive the node. No drive is changed unless it starts.
  static result<std::unique_ptr<running_node>> start(caf::actor_system& system, logger& log, node_plan plan);
  running_node(caf::actor_system& system, logger& log, node_plan plan);
  ~running_node();

  node_context& context() { return context_; }
  /// Where its gateway listens, if it has one.
  std::optional<host_port> s3_address() const;

  // These are for one thread.

  /// Logs what has changed in the node's ability to serve, and of certificates near their end. Call it a few times a
  /// second.
  void report_changes();
  /// Reads the config file and the certificates again. What is wrong with any is logged, and its old form kept.
  void reload();
  /// Stops being ready, hands its buckets over, and lets requests finish: first its clients', then other nodes'.
  /// It waits by calling `pause`, which should take a few milliseconds, and yield false to wait no longer.
  void wind_down(const std::function<bool()>& pause);

private:
  result<> open(caf::actor_system& system);
  void note_drives(const std::vector<std::string>& drives);
  void compare_policy();
  result<> reload_config();
  result<> load_cluster_certificate();
  void post_certificates();
  void warn_of_certificates();
  void prepare_peers(bool last, const std::function<bool()>& pause);

  node_plan plan_;
  std::unique_ptr<file_system> disks_;
  caf_platform world_;
  node_context context_;
  request_gate gate_{world_};
  std::unique_ptr<node_link> link_;
  std::unique_ptr<gateway> gateway_;
  std::unique_ptr<smart_watcher> smart_;

  std::string obstacle_;
  instant obstacle_since_;
  std::optional<std::string> reported_;
  std::set<std::string> certificate_warnings_;  ///< Those that hold now, and have been logged.
};

}  // namespace strew
