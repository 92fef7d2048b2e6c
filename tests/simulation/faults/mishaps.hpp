#pragma once

#include "tests/simulation/faults/stage.hpp"

namespace strew::test {

/// Faults that pass, and destroy nothing that was synced. Any number may strike at once.
class mishaps {
public:
  /// Each run leaves some kinds out, so that the others strike more often.
  explicit mishaps(stage shared);

  /// Starts one, which ends by itself after a while.
  void strike();
  /// Ends all that are under way, and starts every node.
  void end_all();

private:
  void stop_node();
  void cut_all_power();
  void cut_power_on_laggards();
  void die_in_mid_write();
  void pause_node();
  void partition();
  void spoil_network();
  void jump_clock();
  void slow_drive();
  void lag_drive();
  void hang_drive();
  void fail_drive();
  void fill_drives();
  void unplug_drive();
  void swap_drives();

  void end_later(std::function<void()> ending, duration at_least = {});
  void restart_later(unsigned node);
  std::optional<std::string> any_mounted_path() const;

  stage stage_;
  std::vector<void (mishaps::*)()> kinds_;
  std::map<uint64_t, std::function<void()>> endings_;
  uint64_t started_ = 0;
};

}  // namespace strew::test
