#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/moments.hpp"
#include "actors/cli/output.hpp"

namespace strew {
namespace {

constexpr uint64_t usual_history_rows = 50;
constexpr size_t previewed_keys = 20;
constexpr const char* point_help =
    "A snapshot, a version, or a time: 2026-01-31T14:05:00Z, '2026-01-31 14:05', '10m ago'";

/// Adds the user's words for a point to a query, with the times that they may mean here.
result<> add_point(query_list& query, const std::string& name, const std::string& words) {
  if (words.empty()) return fail(errc::invalid, "name a snapshot, a version or a time");
  TRY(const auto times, parse_moment(words, to_micros(std::chrono::system_clock::now().time_since_epoch())));
  query.emplace_back(name, words);
  std::string listed;
  for (const auto time : times) listed += (listed.empty() ? "" : ",") + std::to_string(time);
  if (!listed.empty()) query.emplace_back(name + "_times", listed);
  return done{};
}

std::string version_text(const nlohmann::json& one) {
  return fmt::format("version {} ({})", one.at("version").dump(), local_time(one.at("time")));
}

result<> show_history(const invocation& typed) {
  uint64_t limit = usual_history_rows;
  if (typed.has("--limit")) {
    TRY(limit, typed.number("--limit", 1, 10'000));
  }
  query_list query{{"bucket", typed.text("BUCKET")}, {"limit", std::to_string(limit)}};
  if (typed.has("--before")) query.emplace_back("before", typed.text("--before"));
  TRY(auto node, typed.connect());
  TRY(const auto page, node.admin("GET", "/-/history", query));
  if (typed.json()) {
    print_json(page);
    return done{};
  }
  table rows({">VERSION", "TIME", ">CHANGES", ">OBJECTS", ">SIZE", "NOTE"});
  const auto add = [&](const nlohmann::json& one, std::string changes, std::string note) {
    rows.add({one.at("version").dump(), local_time(one.at("time")), std::move(changes), one.at("objects").dump(),
              human_size(one.at("bytes")), std::move(note)});
  };
  for (const auto& one : page.at("versions")) add(one, one.at("changes").dump(), one.at("note"));
  if (!page.at("more")) add(page.at("oldest"), "", "the oldest kept");
  rows.print();
  if (page.at("more"))
    say("There are more, back to {}: add --before {}", version_text(page.at("oldest")),
        page.at("versions").back().at("version").dump());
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
  if (typed.has("TO")) TRY_OK(add_point(query, "to", typed.text("TO")));
  TRY(auto node, typed.connect());
  change_printer printer(SIZE_MAX);
  auto all = nlohmann::json::array();
  for (auto next = query;;) {
    TRY(auto page, node.admin("GET", "/-/diff", next));
    auto& changes = page.at("changes");
    // The pages that follow compare with the same version, whatever is written meanwhile.
    if (next == query && !typed.has("TO")) query.emplace_back("to", "version:" + page.at("to").at("version").dump());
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
           .summary = "List the versions that a bucket can return to, newest first",
           .example = "strew history pictures",
           .arguments = {{"BUCKET", "The bucket"}},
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
           .options = {{.name = "--to", .value = "NAME|VERSION|TIME", .help = point_help, .required = true}},
           .asks_first = true,
           .run = roll_bucket_back}};
}

}  // namespace strew
