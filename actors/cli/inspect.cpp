#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/object_name.hpp"
#include "actors/cli/output.hpp"

namespace strew {
namespace {

void print_slices(const nlohmann::json& report) {
  table rows({">SEGMENT", ">SLICE", "DRIVE", "STATE"});
  size_t number = 0;
  for (const auto& segment : report.at("segments")) {
    for (const auto& slice : segment.at("slices")) {
      rows.add({std::to_string(number), slice.at("index").dump(), slice.at("drive"), slice.at("state")});
    }
    ++number;
  }
  if (number > 0) rows.print();
}

void print_timings(const nlohmann::json& timings) {
  table rows({"READ FROM", ">DELAY", ">HOLD", ">ARRIVED"});
  for (const auto& timing : timings) {
    const auto millis = [&](const char* name) { return fmt::format("{:.2f} ms", timing.at(name).get<double>()); };
    rows.add({timing.at("drive"), millis("delay_ms"), millis("hold_ms"), millis("arrived_ms")});
  }
  print_line("");
  rows.print();
}

result<> inspect_named_object(const invocation& typed) {
  TRY(const auto name, parse_object_name(typed.text("BUCKET/KEY")));
  TRY(auto node, typed.connect());
  query_list query{{"bucket", name.bucket}, {"key", name.key}};
  if (typed.has("--read")) query.emplace_back("read", "true");
  const auto report = node.admin("GET", "/-/inspect", query);
  if (!report) return name.cannot("inspect", report.error());
  if (typed.json()) {
    print_json(*report);
    return done{};
  }
  const int tolerance = report->at("tolerance");
  say("{}: policy {}, {}; {}", name.text(), report->at("policy").get<std::string>(),
      counted(report->at("segments").size(), "segment"),
      tolerance < 0 ? "too few good slices to read it" : "survives the loss of " + counted(tolerance, "more drive"));
  print_slices(*report);
  if (typed.has("--read")) print_timings(report->at("read"));
  return done{};
}

}  // namespace

std::vector<command> inspect_commands() {
  return {{.name = "inspect",
           .summary = "Check an object's slices, and show where they lie",
           .example = "strew inspect pictures/2026/photo.jpg --read",
           .arguments = {{"BUCKET/KEY", "The object"}},
           .options = {{"--read", "", "Also read the first segment, and show each drive's delay, hold and arrival"}},
           .run = inspect_named_object}};
}

}  // namespace strew
