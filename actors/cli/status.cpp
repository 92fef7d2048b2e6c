#include "actors/cli/status.hpp"

#include <fmt/ranges.h>
#include <nlohmann/json.hpp>
#include <set>

#include "actors/cli/commands.hpp"
#include "actors/cli/mirror.hpp"
#include "actors/cli/output.hpp"
#include "storage/repair/store_status.hpp"

namespace strew {
namespace {

std::string size_at(const nlohmann::json& object, const char* name) {
  return human_size(object.at(name).get<uint64_t>());
}

/// How many pieces have each tolerance.
std::map<int, uint64_t> pieces_by_tolerance(const nlohmann::json& status) {
  std::map<int, uint64_t> pieces;
  for (const auto& [drives, count] : status.at("tolerance").items())
    pieces[std::max(std::stoi(drives), -1)] += count.get<uint64_t>();
  return pieces;
}

void print_safety(const nlohmann::json& status) {
  const auto pieces = pieces_by_tolerance(status);
  if (pieces.empty()) return;
  // What has no slice within reach is in no count.
  const int least = status.at("lost").empty() ? pieces.begin()->first : -1;
  const bool all_counted = status.at("health") == "ok" || status.at("health") == "degraded";
  if (least > 0 && all_counted) say("Safety: all data survives the loss of any {}", counted(least, "drive"));
  if (least == 0) say("Safety: some data is lost if one more drive fails");
  if (least < 0) say("Safety: some data cannot be read now");
}

void print_tolerance(const nlohmann::json& status) {
  const auto pieces = pieces_by_tolerance(status);
  if (pieces.empty() || status.at("health") == "ok") return;
  table rows({">PIECES OF DATA", "HOW SAFE THEY ARE"});
  for (const auto& [drives, count] : pieces) {
    std::string meaning = drives < 0 ? "cannot be read now" : "survive no further loss";
    if (drives > 0) meaning = "survive the loss of " + counted(drives, "drive");
    rows.add({std::to_string(count), meaning});
  }
  print_line("");
  rows.print();
}

void print_drives(const nlohmann::json& drives) {
  if (drives.empty()) return;
  table rows({"DRIVE", "NODE", "STATE", ">USED", ">FREE", ">ERRORS", "PATH", ""});
  for (const auto& drive : drives) {
    const std::string zone = drive.at("zone");
    const std::string node = drive.at("node");
    rows.add({drive.at("id"), zone.empty() ? node : zone + "/" + node, drive.at("state"), size_at(drive, "used_bytes"),
              size_at(drive, "free_bytes"), drive.at("errors").dump(), drive.at("path"), drive.at("problem")});
  }
  print_line("");
  rows.print();
}

void print_smart(const nlohmann::json& drives) {
  table rows({"DRIVE", "SMART", ""});
  bool any = false;
  for (const auto& drive : drives) {
    if (!drive.contains("smart") || drive.at("smart").at("detail").get<std::string>().empty()) continue;
    rows.add({drive.at("id"), drive.at("smart").at("verdict"), drive.at("smart").at("detail")});
    any = true;
  }
  if (!any) return;
  print_line("");
  rows.print();
}

void print_releases(const nlohmann::json& status) {
  if (!status.contains("format_level")) return;
  std::set<std::string> versions;
  for (const auto& node : status.at("nodes")) {
    if (node.at("version").is_string()) versions.insert(node.at("version").get<std::string>());
  }
  const auto& level = status.at("format_level");
  say("Strew:  {}{}", fmt::join(versions, " and "), level.is_null() ? "" : ", at format level " + level.dump());
}

void print_status(const nlohmann::json& status) {
  say("Health: {}", status.at("health").get<std::string>());
  print_safety(status);
  say("Repair: {}", repair_summary(status));
  for (const auto& reason : status.at("repair").at("obstacles")) say("  {}", reason.get<std::string>());
  if (const auto& scrub = status.at("scrub"); scrub.at("drives") != 0) {
    say("Scrub:  {} left on {}", size_at(scrub, "remaining_bytes"), counted(scrub.at("drives"), "drive"));
  }
  if (status.contains("space")) {
    const auto& space = status.at("space");
    say("Space:  {} in objects, {} in history, {} waiting to be freed", size_at(space, "live_bytes"),
        size_at(space, "history_bytes"), size_at(space, "reclaimable_bytes"));
  }
  print_releases(status);
  for (const auto& mirror : status.value("mirrors", nlohmann::json::array())) say("Mirror: {}", mirror_summary(mirror));
  for (const auto& node : status.at("nodes")) {
    if (node.at("up") == false) say("Node {} is down", node.at("name").get<std::string>());
  }
  for (const auto& warning : status.at("warnings")) say("Warning: {}", warning.get<std::string>());
  print_tolerance(status);
  if (!status.at("policies").empty()) print_line("");
  print_policies(status.at("policies"));
  print_drives(status.at("drives"));
  print_smart(status.at("drives"));
  print_lost(status.at("lost"));
}

result<> show_status(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto status, node.admin("GET", "/-/status"));
  if (typed.json()) {
    print_json(status);
  } else {
    print_status(status);
  }
  const std::string health = status.at("health");
  if (typed.has("--check") && health != "ok") return fail(errc::unavailable, "the store's health is " + health);
  return done{};
}

/// Needs no key, so that a container without a shell can be its own health check.
result<> show_readiness(const invocation& typed) {
  TRY(auto where, typed.where());
  remote node(std::move(where), {"probe", "probe"});
  TRY_OK(node.send({.path = "/-/ready", .patience = 10s}));
  if (typed.json()) {
    print_json({{"ready", true}});
  } else {
    say("{} is ready", node.where().url());
  }
  return done{};
}

}  // namespace

std::string describe_losses(const nlohmann::json& limits) {
  std::string losses = counted(limits.at("drives"), "drive");
  if (limits.at("nodes") != 0) losses += ", or " + counted(limits.at("nodes"), "node");
  if (limits.at("zones") != 0) losses += ", or " + counted(limits.at("zones"), "zone");
  return losses;
}

void print_policies(const nlohmann::json& policies) {
  if (policies.empty()) return;
  table rows({"POLICY", "K+M", ">STILL FITS", "WHEN HEALTHY, SURVIVES THE LOSS OF"});
  for (const auto& entry : policies) {
    std::string code = entry.at("policy");
    if (const auto from = entry.value("converting_from", nlohmann::json()); from.is_string()) {
      code += ", being converted from " + from.get<std::string>();
    }
    const auto fits = entry.contains("usable_bytes") ? size_at(entry, "usable_bytes") : "";
    rows.add({entry.at("name"), code, fits, describe_losses(entry.at("may_lose"))});
  }
  rows.print();
  for (const auto& entry : policies) {
    if (!entry.contains("best_addition")) continue;
    const auto& best = entry.at("best_addition");
    const std::vector<std::string> nodes = best.at("nodes");
    if (best.at("gain_bytes") == 0) continue;
    say("To gain most under {}, add a drive of {} to {} {}: {} more would fit.", entry.at("name").get<std::string>(),
        size_at(best, "drive_bytes"), nodes.size() == 1 ? "node" : "each of the nodes", fmt::join(nodes, ", "),
        size_at(best, "gain_bytes"));
  }
}

void print_lost(const nlohmann::json& lost, bool complete) {
  if (lost.empty()) return;
  print_line("");
  say("These cannot be rebuilt from the drives within reach:");
  for (const auto& object : lost) {
    const std::string bucket = object.at("bucket");
    const std::string key = object.at("key");
    const std::string detail = object.value("detail", "");
    say("  {}{}{}", key.empty() ? "part of the index of bucket " + bucket : bucket + "/" + key,
        detail.empty() ? "" : ": " + detail, object.at("live") == true ? "" : " (only in history or a snapshot)");
  }
  if (!complete && lost.size() >= max_lost_objects) say("  and perhaps more: `strew repair list` names them all");
}

std::string repair_summary(const nlohmann::json& status) {
  const auto& repair = status.at("repair");
  std::string line = repair.at("activity");
  if (line.empty()) line = repair.at("outlook") == "settled" ? "nothing to do" : "blocked";
  if (repair.at("paused") == true) line = "paused";
  if (repair.at("pending") != 0) line += "; " + counted(repair.at("pending"), "piece") + " left";
  if (const auto& seconds = repair.at("seconds_left"); seconds.is_number() && seconds != 0) {
    line += ", about " + human_duration(std::chrono::seconds(seconds.get<int64_t>()));
  }
  if (repair.at("written_bytes") != 0) line += "; " + size_at(repair, "written_bytes") + " written";
  return line;
}

std::vector<command> status_commands() {
  return {{.name = "status",
           .summary = "Show the store's health, its drives, and how many failures its data survives",
           .example = "strew status --json",
           .options = {{"--check", "", "Exit with 1 unless the health is ok"}},
           .run = show_status},
          {.name = "ready",
           .summary = "Exit with 0 if a node serves reads and writes; needs no key",
           .example = "strew ready --endpoint http://127.0.0.1:9000",
           .run = show_readiness}};
}

}  // namespace strew
