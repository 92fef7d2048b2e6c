#include <future>
#include <nlohmann/json.hpp>

#include "actors/cli/actor_system.hpp"
#include "actors/cli/commands.hpp"
#include "actors/cli/layout.hpp"
#include "actors/cli/log.hpp"
#include "actors/cli/output.hpp"
#include "actors/config/config.hpp"
#include "actors/framework/caf_platform.hpp"
#include "actors/maintenance/recovery.hpp"
#include "actors/unit/unit.hpp"
#include "messages/monitor.hpp"
#include "storage/drive/probe.hpp"
#include "storage/repair/drive_view.hpp"

namespace strew {
namespace {

using record_fate = recovery_report::fate;

class recovery_actor final : public service {
public:
  recovery_actor(node_context& node, uint32_t units, bool apply, std::promise<result<recovery_report>>& outcome)
      : service(node, node.local<role::caller>()), units_(units), apply_(apply), outcome_(outcome) {}

private:
  void on_start() override { spawn(run()); }

  task<> run() {
    auto report = co_await recover_store(*this, units_, apply_);
    outcome_.set_value(std::move(report));
    co_return done{};
  }

  uint32_t units_;
  bool apply_;
  std::promise<result<recovery_report>>& outcome_;
};

result<recovery_report> recover_on(const std::vector<std::string>& paths, file_system& disks, bool apply) {
  TRY(const auto log, make_stderr_log("text", "warning"));
  const auto system = make_actor_system(false);
  caf_platform world(*system);
  node_context node("recovery", world, *log);
  for (size_t instance = 0; instance < paths.size(); ++instance) {
    node.routes().attach(node.local<role::unit>(instance),
                         world.launch(make_unit(node, instance, paths[instance], disks)));
  }
  std::promise<result<recovery_report>> outcome;
  node.routes().attach(node.local<role::caller>(), [&] {
    return world.launch(std::make_unique<recovery_actor>(node, static_cast<uint32_t>(paths.size()), apply, outcome));
  });
  auto report = outcome.get_future().get();
  node.routes().close();
  world.await_stopped();
  return report;
}

result<std::vector<std::string>> typed_paths(const invocation& typed) {
  if (!typed.has("--config") || typed.has("--node")) {
    TRY(const auto plan, plan_from(typed));
    return plan.drives();
  }
  TRY(const auto config, read_config(typed.text("--config")));
  std::vector<std::string> paths = typed.all("--drive");
  for (const auto& node : config.settings.nodes) paths.insert(paths.end(), node.drives.begin(), node.drives.end());
  return paths;
}

/// Adds the path if it holds a drive that none of the others does. Fails if the drive is in use.
result<bool> take_path(std::map<drive_id, std::string>& drives, const std::string& path, file_system& disks,
                       std::optional<drive_id> wanted) {
  const auto probe = probe_drive(disks, path);
  if (probe.is(errc::locked))
    return fail(errc::locked, fmt::format("{} is in use; stop every node of the store first", path));
  if (!probe && !wanted) return probe.error();
  if (!probe || probe->condition != drive_condition::working || (wanted && probe->drive != *wanted)) return false;
  return drives.emplace(probe->drive, path).second;
}

std::vector<std::string> paths_of(const std::map<drive_id, std::string>& drives) {
  std::vector<std::string> paths;
  for (const auto& [id, path] : drives) paths.push_back(path);
  return paths;
}

const char* fate_name(record_fate fate) {
  constexpr std::array names{"intact", "recovered", "rolled_back", "unreadable"};
  return names.at(static_cast<size_t>(fate));
}

const char* fate_meaning(record_fate fate) {
  constexpr std::array meanings{"intact", "recovered whole", "recovered, but its latest changes may be missing",
                                "cannot be recovered from these drives; it is left as it is"};
  return meanings.at(static_cast<size_t>(fate));
}

nlohmann::json recovery_json(const recovery_report& report) {
  nlohmann::json buckets = nlohmann::json::object();
  nlohmann::json losses = nlohmann::json::object();
  for (const auto& bucket : report.buckets) {
    buckets[bucket.name] = bucket.damaged() ? "damaged" : fate_name(bucket.head);
    if (!bucket.damaged()) continue;
    losses[bucket.name] = {{"head", fate_name(bucket.head)},
                           {"objects", bucket.entries},
                           {"lost_objects", bucket.lost_entries},
                           {"lost_index_parts", bucket.lost_index_parts},
                           {"unchecked", bucket.unchecked}};
    if (bucket.snapshots_damaged) losses[bucket.name]["snapshots_damaged"] = true;
  }
  nlohmann::json missing = nlohmann::json::array();
  for (const drive_entry& drive : report.drives_missing) missing.push_back(to_string(drive.id));
  return {{"changed", report.needed()}, {"map", fate_name(report.map)},
          {"buckets", buckets},         {"losses", losses},
          {"missing_drives", missing},  {"policies_short_of_drives", report.policies_short}};
}

void print_bucket(const recovery_report::bucket& bucket) {
  if (!bucket.damaged()) {
    if (bucket.head != record_fate::intact) say("Bucket {}: {}", bucket.name, fate_meaning(bucket.head));
    return;
  }
  say("Bucket {}: damaged; {} of the {} that it lists cannot be read", bucket.name, bucket.lost_entries,
      counted(bucket.entries, "object"));
  if (bucket.lost_index_parts > 0)
    say("  {} of its index cannot be read, so it lists less than it held", counted(bucket.lost_index_parts, "part"));
  if (bucket.snapshots_damaged) say("  Its snapshots hold objects that cannot be read");
  if (bucket.head == record_fate::rolled_back) say("  Its latest changes may be missing");
  if (!bucket.unchecked.empty()) say("  It could not be checked to the end: {}", bucket.unchecked);
}

void print_recovery(const recovery_report& report) {
  say("Found {}.", counted(report.drives_found, "drive"));
  for (const drive_entry& drive : report.drives_missing) say("Missing: {}", drive_label(drive));
  say("The list of buckets and keys: {}", fate_meaning(report.map));
  for (const auto& bucket : report.buckets) print_bucket(bucket);
  for (const auto& bucket : report.buckets) {
    if (bucket.feeds == 0 || !report.needed()) continue;
    say("Bucket {}: its mirror and webhooks are removed, since they may be ahead of it; add them again", bucket.name);
  }
  for (const std::string& name : report.policies_short) {
    say("Objects under policy {} may have too few slices left; `strew repair list` will name them.", name);
  }
}

result<> recover_stopped_store(const invocation& typed) {
  const auto plan = plan_from(typed);
  const auto disks = make_posix_file_system({.folder = plan ? plan->index_folder : ""});
  std::map<drive_id, std::string> drives;
  TRY(const auto given, typed_paths(typed));
  for (const std::string& path : given) TRY_OK(take_path(drives, path, *disks, std::nullopt));
  TRY(auto report, recover_on(paths_of(drives), *disks, false));
  // Drives that were added while the store ran are known only to its map.
  const size_t named = drives.size();
  for (const drive_entry& drive : report.drives_missing) TRY_OK(take_path(drives, drive.path, *disks, drive.id));
  if (drives.size() > named) {
    TRY(report, recover_on(paths_of(drives), *disks, false));
  }

  if (!typed.json()) print_recovery(report);
  if (report.needed()) {
    TRY_OK(
        typed.confirm("Rebuild the store without the missing drives? They must be gone for good: no node may be "
                      "running on them."));
    TRY_OK(recover_on(paths_of(drives), *disks, true));
  }
  if (typed.json()) {
    print_json(recovery_json(report));
  } else {
    print_line(report.needed() ? "Done. Start the store, replace the missing drives, and run `strew repair wait`."
                               : "Nothing was changed: start the store, and it repairs what it can by itself.");
  }
  return done{};
}

}  // namespace

std::vector<command> recover_commands() {
  auto options = layout_options();
  options.push_back({"--json", "", "Print JSON"});
  return {{.name = "recover",
           .summary = "Rebuild a stopped store that has lost its quorum for good, from the drives that are left",
           .example = "strew recover --drive /mnt/a --drive /mnt/b",
           .options = std::move(options),
           .talks_to_node = false,
           .asks_first = true,
           .run = recover_stopped_store}};
}

}  // namespace strew
