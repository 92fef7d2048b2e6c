#pragma once

// One picture of the store, from the map, the drives and what each monitor found.

#include <span>
#include "messages/monitor.hpp"
#include "storage/repair/drive_view.hpp"

namespace strew {

constexpr size_t max_listed_tasks = 1'000;
constexpr size_t max_lost_objects = 1'000;
constexpr size_t max_obstacles = 16;

/// Adds a reason, unless it is there already or there are too many.
void note_obstacle(std::vector<std::string>& obstacles, std::string reason);
/// Merges, and keeps the first `max_lost_objects` by name.
void note_lost(std::vector<lost_object>& lost, const std::vector<lost_object>& more);

/// Adds one monitor's share to the total, keeping the `tasks` that come first.
void add_progress(repair_progress& total, const repair_progress& share, size_t tasks);

uint64_t total_items(const std::vector<class_count>& counts);

/// How far the monitors' findings can be trusted, from least to most.
enum class coverage : uint8_t {
  partial,  ///< One has not answered, or not yet surveyed the store as it is laid out now.
  aging,    ///< One has reason to look again.
  full,
};

/// Whether all that was asked of repair is done, so that more columns may move.
bool ready_to_rebalance(const repair_progress& progress, coverage known);

/// All but the nodes.
store_status describe_store(const cluster_map& map, std::span<const record_ref* const> records, drive_view drives,
                            repair_progress progress, coverage known);

}  // namespace strew
