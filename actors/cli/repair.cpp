#include <algorithm>
#include <nlohmann/json.hpp>
#include <set>

#include "actors/cli/commands.hpp"
#include "actors/cli/order.hpp"
#include "actors/cli/output.hpp"
#include "actors/cli/repair_wait.hpp"
#include "actors/cli/status.hpp"

namespace strew {
namespace {

/// The monitors keep only the first of many losses. This adds the rest, by checking the buckets that they name.
void complete_losses(remote& node, nlohmann::json& list) {
  const auto order = [](const nlohmann::json& one) { return std::tuple(one.at("bucket"), one.at("key"), one); };
  const auto before = [&](const nlohmann::json& a, const nlohmann::json& b) { return order(a) < order(b); };
  std::set<nlohmann::json, decltype(before)> lost(list.at("lost").begin(), list.at("lost").end(), before);
  progress meter;
  for (const auto& name : list.at("buckets_to_check")) {
    const std::string bucket = name;
    std::string from;
    do {
      meter.show(fmt::format("Checking bucket {}; {} lost so far", bucket, lost.size()));
      const auto page = node.admin("GET", "/-/repair/lost", {{"bucket", bucket}, {"from", from}});
      if (!page) {
        lost.insert(nlohmann::json{{"bucket", bucket},
                                   {"key", ""},
                                   {"live", true},
                                   {"detail", "it could not be checked to the end: " + page.error().message}});
        break;
      }
      lost.insert(page->at("lost").begin(), page->at("lost").end());
      from = page->at("next");
    } while (!from.empty());
  }
  list["lost"] = lost;
  list.erase("buckets_to_check");
}

result<> list_repairs(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(auto list, node.admin("GET", "/-/repair/list"));
  const bool many = list.contains("buckets_to_check");
  if (many) complete_losses(node, list);
  if (typed.json()) {
    print_json(list);
    return done{};
  }
  table rows({">DRIVES IT MAY STILL LOSE", ">SLICES MISSING", ">PIECES OF DATA"});
  for (const auto& kind : list.at("pending")) {
    rows.add({kind.at("tolerance").dump(), kind.at("deficit").dump(), kind.at("items").dump()});
  }
  if (list.at("pending").empty()) {
    say("Nothing is waiting for repair.");
  } else {
    rows.print();
  }
  print_lost(list.at("lost"), true);
  if (many) say("Earlier states that only history holds, and no snapshot, may be lost too.");
  return done{};
}

result<> forget_lost_index(const invocation& typed) {
  const auto bucket = typed.text("BUCKET");
  TRY_OK(
      typed.confirm(fmt::format("Give up the lost parts of the index of bucket {} for good? What they held will not "
                                "come back, even if their drives do, and keys may go back to earlier states.",
                                bucket)));
  TRY(auto node, typed.connect());
  TRY(const auto answer, node.admin("POST", "/-/repair/forget", {}, {{"bucket", bucket}}));
  if (typed.json()) {
    print_json(answer);
  } else if (const uint64_t parts = answer.at("forgotten_parts"); parts == 0) {
    say("No part of the present index is lost, so nothing was changed. Lost objects can be deleted like any other.");
  } else {
    say("Gave up {} of the index. The bucket's history names them until it expires.", counted(parts, "part"));
  }
  return done{};
}

result<> pause_repairs(const invocation& typed) {
  return give_order(typed, "/-/repair/pause", nlohmann::json::object(),
                    "Repair is paused on every node, until `strew repair resume`.");
}

result<> resume_repairs(const invocation& typed) {
  return give_order(typed, "/-/repair/resume", nlohmann::json::object(), "Repair goes on.");
}

result<> limit_repairs(const invocation& typed) {
  TRY(const uint64_t limit, typed.size("SIZE"));
  return give_order(typed, "/-/repair/limit", {{"bytes_per_second", limit}},
                    fmt::format("Each node's repairs write at most {} a second.", human_size(limit)));
}

result<> wait_for_repairs(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto status, await_repair(node, true));
  const auto& repair = status.at("repair");
  if (typed.json()) {
    print_json(status);
  } else if (repair.at("outlook") == "settled") {
    say("Everything has its full tolerance.");
  } else {
    print_lost(status.at("lost"));
  }
  return check_settled(status);
}

result<> scrub_drives(const invocation& typed) {
  const nlohmann::json terms{{"audit", typed.has("--audit")}};
  if (!typed.has("--wait")) {
    return give_order(typed, "/-/scrub", terms, "The scrub has begun; `strew status` follows it.");
  }
  TRY(auto node, typed.connect());
  TRY_OK(node.admin("POST", "/-/scrub", {}, terms));
  TRY(const auto status, await_repair(node, false));
  const auto& scrub = status.at("scrub");
  if (typed.json()) {
    print_json(status);
  } else {
    say("Checked {}, and found {}.", human_size(scrub.at("checked_bytes")),
        counted(scrub.at("damaged"), "damaged slice"));
    say("Repair: {}", repair_summary(status));
    print_lost(status.at("lost"));
  }
  if (status.at("health") != "unavailable") return done{};
  return fail(errc::unavailable, "the store lost its quorum during the scrub; see `strew status`");
}

}  // namespace

std::vector<command> repair_commands() {
  return {
      {.name = "repair list",
       .summary = "Show what is waiting for repair, next first, and all that cannot be rebuilt",
       .example = "strew repair list",
       .run = list_repairs},
      {.name = "repair forget",
       .summary = "Give up the lost parts of a bucket's index, so that their space comes back",
       .example = "strew repair forget photos",
       .arguments = {{"BUCKET", "A bucket that `strew repair list` names"}},
       .asks_first = true,
       .run = forget_lost_index},
      {.name = "repair pause",
       .summary = "Stop rebuilding and moving data, on every node",
       .example = "strew repair pause",
       .run = pause_repairs},
      {.name = "repair resume", .summary = "Let repair go on", .example = "strew repair resume", .run = resume_repairs},
      {.name = "repair limit",
       .summary = "Set how fast each node's repairs may write",
       .example = "strew repair limit 100MiB",
       .arguments = {{"SIZE", "Bytes a second"}},
       .run = limit_repairs},
      {.name = "repair wait",
       .summary = "Wait until all damage is found and mended; fail if some cannot be",
       .example = "strew repair wait",
       .run = wait_for_repairs},
      {.name = "scrub",
       .summary = "Read and check everything on every drive, now",
       .example = "strew scrub --wait",
       .options = {{"--wait", "", "Wait until it is over"},
                   {"--audit", "", "Also look for objects of which no drive has any slice"}},
       .run = scrub_drives}};
}

}  // namespace strew
