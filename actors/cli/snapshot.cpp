#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/moments.hpp"
#include "actors/cli/output.hpp"

namespace strew {
namespace {

query_list snapshot_query(const invocation& typed) {
  return {{"bucket", typed.text("BUCKET")}, {"name", typed.text("NAME")}};
}

result<> make_snapshot(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto made, node.admin("POST", "/-/snapshot/create", snapshot_query(typed)));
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
  table rows({"NAME", "TAKEN", ">VERSION", ">OBJECTS", ">SIZE"});
  for (const auto& one : listed.at("snapshots")) {
    rows.add({one.at("name"), local_time(one.at("time")), one.at("version").dump(), one.at("objects").dump(),
              human_size(one.at("bytes"))});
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

}  // namespace

std::vector<command> snapshot_commands() {
  const command::argument bucket{"BUCKET", "The bucket"};
  const command::argument name{"NAME", "Lower-case letters, digits, dots and hyphens"};
  return {{.name = "snapshot create",
           .summary = "Keep a bucket's present state under a name, until it is removed",
           .example = "strew snapshot create pictures before-cleanup",
           .arguments = {bucket, name},
           .run = make_snapshot},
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
