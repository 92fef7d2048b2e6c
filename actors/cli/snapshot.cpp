#include <unistd.h>

#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/moments.hpp"
#include "actors/cli/output.hpp"
#include "actors/cli/points.hpp"

namespace strew {
namespace {

query_list snapshot_query(const invocation& typed) {
  return {{"bucket", typed.text("BUCKET")}, {"name", typed.text("NAME")}};
}

result<> make_snapshot(const invocation& typed) {
  auto query = snapshot_query(typed);
  if (typed.has("--at")) TRY_OK(add_point(query, "at", typed.text("--at")));
  TRY(auto node, typed.connect());
  TRY(const auto made, node.admin("POST", "/-/snapshot/create", query));
  if (typed.json()) {
    print_json(made);
  } else {
    say("Snapshot {1} is version {2} of {0}. S3 clients can read it as the bucket {0}--at--{1}.", typed.text("BUCKET"),
        typed.text("NAME"), made.at("version").dump());
  }
  return done{};
}

result<> show_snapshots(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto listed, node.admin("GET", "/-/snapshot/list", {{"bucket", typed.text("BUCKET")}}));
  if (typed.json()) {
    print_json(listed);
    return done{};
  }
  table rows({"NAME", "TAKEN", ">VERSION", "OF", ">OBJECTS", ">SIZE"});
  for (const auto& one : listed.at("snapshots")) {
    rows.add({one.at("name"), local_time(one.at("time")), one.at("version").dump(), local_time(one.at("version_time")),
              one.at("objects").dump(), human_size(one.at("bytes"))});
  }
  rows.print();
  return done{};
}

result<> discard_snapshot(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY_OK(typed.confirm(fmt::format("Remove snapshot {} of {}, and with it all that only it holds?", typed.text("NAME"),
                                   typed.text("BUCKET"))));
  TRY(const auto removed, node.admin("POST", "/-/snapshot/remove", snapshot_query(typed)));
  if (typed.json()) {
    print_json(removed);
  } else {
    say("Removed snapshot {} of {}.", typed.text("NAME"), typed.text("BUCKET"));
  }
  return done{};
}

result<> schedule_snapshots(const invocation& typed) {
  const auto bucket = typed.text("BUCKET");
  query_list query{{"bucket", bucket}};
  TRY(auto node, typed.connect());
  TRY(auto schedule, node.admin("POST", "/-/snapshot/schedule", query));
  if (typed.has("--keep")) {
    // As with a history period, a script means it; a person may not have thought of what a thinner one gives up.
    if (!schedule.at("keep").is_null() && typed.text("--keep") != "none" && ::isatty(STDIN_FILENO) != 0) {
      TRY_OK(typed.confirm(
          fmt::format("Give up the scheduled snapshots of {} that the new schedule does not keep?", bucket)));
    }
    query.emplace_back("keep", typed.text("--keep"));
    TRY(schedule, node.admin("POST", "/-/snapshot/schedule", query));
  }
  std::string kept;
  for (const char* period : {"hourly", "daily", "weekly", "monthly", "yearly"}) {
    const auto& keep = schedule.at("keep");
    if (keep.contains(period)) kept += fmt::format("{}{} {}", kept.empty() ? "" : ", ", keep.at(period).dump(), period);
  }
  if (typed.json()) {
    print_json(schedule);
  } else if (kept.empty()) {
    say("{} has no schedule. The snapshots that it has stay until they are removed.", bucket);
  } else {
    say("{} takes snapshots by itself, and keeps {}.", bucket, kept);
  }
  return done{};
}

}  // namespace

std::vector<command> snapshot_commands() {
  const command::argument bucket{"BUCKET", "The bucket"};
  const command::argument name{"NAME", "Lower-case letters, digits, dots and hyphens"};
  return {{.name = "snapshot create",
           .summary = "Keep a state of a bucket under a name, until it is removed",
           .example = "strew snapshot create pictures before-cleanup",
           .arguments = {bucket, name},
           .options = {{"--at", "POINT", std::string("Instead of the present. ") + point_help}},
           .run = make_snapshot},
          {.name = "snapshot schedule",
           .summary = "Have a bucket take snapshots by itself and thin them out, or show its schedule",
           .example = "strew snapshot schedule pictures --keep hourly=24,daily=7,monthly=12",
           .arguments = {bucket},
           .options = {{"--keep", "RULES", "How many hourly, daily, weekly, monthly and yearly ones to keep; or none"}},
           .asks_first = true,
           .run = schedule_snapshots},
          {.name = "snapshot list",
           .summary = "List a bucket's snapshots",
           .example = "strew snapshot list pictures",
           .arguments = {bucket},
           .run = show_snapshots},
          {.name = "snapshot remove",
           .summary = "Remove a snapshot",
           .example = "strew snapshot remove pictures before-cleanup",
           .arguments = {bucket, name},
           .asks_first = true,
           .run = discard_snapshot}};
}

}  // namespace strew
