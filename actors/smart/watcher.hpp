#pragma once

#include <condition_variable>
#include <map>
#include <thread>

#include "actors/framework/node_context.hpp"
#include "actors/os/child.hpp"
#include "messages/unit.hpp"

namespace strew {

/// Asks `smartctl`, if it is installed, about the disks of a node's drives, and posts what it says on the board. It has
/// a thread of its own, so nothing waits for it. The node must outlive it.
class smart_watcher {
public:
  explicit smart_watcher(node_context& node) : node_(node), thread_([this] { watch(); }) {}
  ~smart_watcher();

private:
  struct last_look {
    instant when{};
    uint64_t errors = 0;
  };

  void watch();
  void look_at_due_drives();
  std::optional<smart_reading> read_disk(const std::string& disk);

  node_context& node_;
  child_runner children_;
  std::map<drive_id, last_look> looks_;
  std::mutex mutex_;
  std::condition_variable stop_;
  std::atomic<bool> stopping_{false};
  std::thread thread_;
};

}  // namespace strew
