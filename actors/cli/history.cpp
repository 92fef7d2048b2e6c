#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/moments.hpp"
#include "actors/cli/object_name.hpp"
#include "actors/cli/output.hpp"
#include "actors/cli/points.hpp"

namespace strew {
namespace {

constexpr uint64_t usual_history_rows = 50;
constexpr size_t previewed_keys = 20;

/// A key's changes are searched for a stretch of the history at a time.
result<nlohmann::json> fetch_history(const invocation& typed, const object_name& name) {
  uint64_t limit = usual_history_rows;
  if (typed.has("--limit")) {
    TRY(limit, typed.number("--limit", 1, 10'000));
  }
  TRY(auto node, typed.connect());
  auto found = nlohmann::json::array();
  progress meter;
  for (auto before = typed.text("--before", "0");;) {
    query_list query{{"bucket", name.bucket}, {"limit", std::to_string(limit - found.size())}, {"before", before}};
    if (!name.key.empty()) query.emplace_back("key", name.key);
    TRY(auto page, node.admin("GET", "/-/history", query));
    found.insert(found.end(), page.at("versions").begin(), page.at("versions").end());
    if (!page.at("more") || found.size() >= limit) {
      page["versions"] = std::move(found);
      return page;
    }
    before = page.at("next_before").dump();
    meter.show(fmt::format("Searching before version {}", before));
  }
}

void print_versions(const nlohmann::json& page) {
  table rows({">VERSION", "TIME", ">CHANGES", ">OBJECTS", ">SIZE", "BY", "NOTE"});
  const auto add = [&](const nlohmann::json& one, std::string changes, std::string note) {
    rows.add({one.at("version").dump(), local_time(one.at("time")), std::move(changes), one.at("objects").dump(),
              human_size(one.at("bytes")), one.value("by", ""), std::move(note)});
  };
  for (const auto& one : page.at("versions")) add(one, one.at("changes").dump(), one.at("note"));
  if (!page.at("more")) add(page.at("oldest"), "", "the oldest kept");
  rows.print();
}

void print_changes_of(const object_name& name, const nlohmann::json& page) {
  if (page.at("versions").empty())
    return say("{} has not changed since {}.", name.text(), version_text(page.at("oldest")));
  table rows({">VERSION", "TIME", "CHANGE", ">SIZE", "BY", "NOTE"});
  for (const auto& one : page.at("versions")) {
    rows.add({one.at("version").dump(), local_time(one.at("time")), one.at("change"),
              one.at("change") == "deleted" ? "" : human_size(one.at("size")), one.at("by"), one.at("note")});
  }
  rows.print();
}

result<> show_history(const invocation& typed) {
  TRY(const auto name, parse_prefix(typed.text("BUCKET/KEY")));
  TRY(const auto page, fetch_history(typed, name));
  if (typed.json()) {
    print_json(page);
    return done{};
  }
  if (name.key.empty()) {
    print_versions(page);
  } else {
    print_changes_of(name, page);
  }
  if (page.at("more"))
    say("There are more, back to {}: add --before {}", version_text(page.at("oldest")), page.at("next_before").dump());
  say("History is kept for {}.", human_duration(std::chrono::seconds(page.at("period_seconds").get<int64_t>())));
  return done{};
}

/// Counts changes by kind, and prints the first `most` of them.
class change_printer {
public:
  explicit change_printer(size_t most) : most_(most) {}

  void add(const nlohmann::json& changes) {
    for (const auto& one : changes) {
      ++counts_[one.at("change")];
      if (seen_++ >= most_) continue;
      const bool removed = one.at("change") == "removed";
      rows_.add({one.at("change"), human_size(one.at(removed ? "bytes_before" : "bytes_after")), one.at("key")});
    }
    if (!changes.empty()) rows_.print();
  }

  std::string summary() {
    return fmt::format("{} added, {} modified, {} removed", counts_["added"], counts_["modified"], counts_["removed"]);
  }

private:
  table rows_{{"CHANGE  ", ">      SIZE", "KEY"}};
  std::map<std::string, size_t> counts_;
  size_t seen_ = 0;
  size_t most_;
};

result<> show_diff(const invocation& typed) {
  query_list query{{"bucket", typed.text("BUCKET")}, {"limit", "10000"}};
  TRY_OK(add_point(query, "from", typed.text("FROM")));
  const bool to_is_fixed = typed.text("TO", "now") != "now";
  if (to_is_fixed) TRY_OK(add_point(query, "to", typed.text("TO")));
  TRY(auto node, typed.connect());
  change_printer printer(SIZE_MAX);
  auto all = nlohmann::json::array();
  for (auto next = query;;) {
    TRY(auto page, node.admin("GET", "/-/diff", next));
    auto& changes = page.at("changes");
    // The pages that follow compare with the same version, whatever is written meanwhile.
    if (next == query && !to_is_fixed) query.emplace_back("to", "version:" + page.at("to").at("version").dump());
    if (typed.json()) all.insert(all.end(), changes.begin(), changes.end());
    if (!typed.json()) printer.add(changes);
    if (page.at("more")) {
      next = query;
      next.emplace_back("after", changes.back().at("key"));
    } else if (typed.json()) {
      print_json({{"changes", all}, {"from", page.at("from")}, {"to", page.at("to")}});
      return done{};
    } else {
      say("From {} to {}: {}.", version_text(page.at("from")), version_text(page.at("to")), printer.summary());
      return done{};
    }
  }
}

result<> preview_rollback(remote& node, query_list query, const invocation& typed) {
  query.emplace_back("limit", "10000");
  TRY(const auto page, node.admin("GET", "/-/diff", query));
  change_printer printer(previewed_keys);
  if (!typed.json()) printer.add(page.at("changes"));
  if (!typed.json()) {
    say("Going back to {} changes {}: {}.", version_text(page.at("to")),
        page.at("more") ? "over 10,000 keys; of the first" : counted(page.at("changes").size(), "key"),
        printer.summary());
  }
  return typed.confirm(fmt::format("Roll {} back to {}?", typed.text("BUCKET"), version_text(page.at("to"))));
}

result<> roll_bucket_back(const invocation& typed) {
  query_list query{{"bucket", typed.text("BUCKET")}};
  TRY_OK(add_point(query, "to", typed.text("--to")));
  TRY(auto node, typed.connect());
  if (!typed.has("--yes")) TRY_OK(preview_rollback(node, query, typed));
  TRY(const auto rolled, node.admin("POST", "/-/rollback", query));
  if (typed.json()) {
    print_json(rolled);
  } else {
    say("Rolled {0} back. While its history lasts, this undoes it: strew rollback {0} --to version:{1}",
        typed.text("BUCKET"), rolled.at("undo_version").dump());
  }
  return done{};
}

}  // namespace

std::vector<command> history_commands() {
  return {{.name = "history",
           .summary = "List the versions that a bucket can return to, or the changes of one key, and who made them",
           .example = "strew history pictures/2026/photo.jpg",
           .arguments = {{"BUCKET/KEY", "A bucket, or one key in it"}},
           .options = {{"--limit", "N", "Show this many rows (default 50)"},
                       {"--before", "VERSION", "Start below this version"}},
           .run = show_history},
          {.name = "diff",
           .summary = "List the keys that differ between two points in a bucket's history",
           .example = "strew diff pictures '2h ago'",
           .arguments = {{"BUCKET", "The bucket"}, {"FROM", point_help}, {"TO", "The same (default: now)", true}},
           .run = show_diff},
          {.name = "rollback",
           .summary = "Put a whole bucket back as it was",
           .example = "strew rollback pictures --to '10m ago'",
           .arguments = {{"BUCKET", "The bucket"}},
           .options = {{.name = "--to", .value = "POINT", .help = point_help, .required = true}},
           .asks_first = true,
           .run = roll_bucket_back}};
}

}  // namespace strew
