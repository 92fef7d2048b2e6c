#pragma once

#include "actors/framework/caf_platform.hpp"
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

  /// Logs what has changed in the node's ability to serve. Call it a few times a second, from one thread.
  void report_changes();

private:
  result<> open(caf::actor_system& system);
  void note_drives(const std::vector<std::string>& present);
  void compare_policy();

  node_plan plan_;
  std::unique_ptr<file_system> disks_;
  caf_platform world_;
  node_context context_;
  std::unique_ptr<node_link> link_;
  std::unique_ptr<gateway> gateway_;
  std::unique_ptr<smart_watcher> smart_;

  std::string obstacle_;
  instant obstacle_since_;
  std::optional<std::string> reported_;
};

}  // namespace strew
