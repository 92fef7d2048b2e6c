#include <cstring>
#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/object_name.hpp"
#include "actors/cli/output.hpp"
#include "actors/cli/points.hpp"

namespace strew {
namespace {

constexpr size_t restored_keys_shown = 20;

/// For a command that is printed to be pasted.
std::string shell_word(const std::string& text) {
  const auto plain = [](unsigned char letter) {
    return std::isalnum(letter) != 0 || std::strchr("/._-:", letter) != nullptr;
  };
  if (std::ranges::all_of(text, plain)) return text;
  std::string quoted = "'";
  for (const char letter : text) quoted += letter == '\'' ? std::string(R"('\'')") : std::string(1, letter);
  return quoted + "'";
}

/// What the pages of one run come to. It prints its first `most_shown` changes as they come, and all that is left.
class restore_report {
public:
  restore_report(bool as_json, size_t most_shown) : as_json_(as_json), most_shown_(most_shown) {}

  void add(nlohmann::json page) {
    bool printed = false;
    for (const auto& one : page.at("changes")) {
      ++counts_[one.at("change")];
      if (changes_++ >= most_shown_ || as_json_) continue;
      rows_.add({verb_for(one.at("change")), human_size(one.at("bytes")), one.at("key")});
      printed = true;
    }
    for (const auto& one : page.at("left")) {
      ++left_;
      over_quota_ = over_quota_ || one.at("reason") == "over_quota";
      if (as_json_) continue;
      rows_.add({"leave", "", fmt::format("{} ({})", one.at("key").get<std::string>(), reason_for(one))});
      printed = true;
    }
    if (printed) rows_.print();
    for (const char* list : {"changes", "left"}) {
      if (as_json_ && !whole_.is_null()) whole_[list].insert(whole_[list].end(), page[list].begin(), page[list].end());
    }
    if (whole_.is_null()) whole_ = std::move(page);
  }

  size_t changes() const { return changes_; }
  size_t left() const { return left_; }
  bool over_quota() const { return over_quota_; }
  /// The first page; for JSON, with the lists of all.
  const nlohmann::json& whole() const { return whole_; }

  std::string summary() {
    return fmt::format("{} brought back, {} reverted, {} removed, {} left", counts_["brought_back"],
                       counts_["reverted"], counts_["removed"], left_);
  }

  void print_as_json(bool dry_run) {
    for (const char* member : {"more", "next"}) whole_.erase(member);
    whole_["dry_run"] = dry_run;
    print_json(whole_);
  }

private:
  static std::string verb_for(const std::string& change) {
    if (change == "brought_back") return "bring back";
    return change == "reverted" ? "revert" : "remove";
  }

  static std::string reason_for(const nlohmann::json& left) {
    if (left.at("reason") == "locked") return "object lock protects it";
    if (left.at("reason") == "over_quota") return "the bucket's quota is used up";
    const std::string other = left.at("by");
    return other.empty() ? "someone else has changed it since" : other + " has changed it since";
  }

  bool as_json_;
  size_t most_shown_;
  table rows_{{"ACTION    ", ">      SIZE", "KEY"}};
  std::map<std::string, size_t> counts_;
  size_t changes_ = 0;
  size_t left_ = 0;
  bool over_quota_ = false;
  nlohmann::json whole_;
};

result<> run_restore(remote& node, query_list query, bool dry_run, restore_report& report) {
  query.emplace_back("dry_run", dry_run ? "true" : "false");
  query.emplace_back("after", "");
  for (bool more = true; more;) {
    std::optional<progress> meter(std::in_place);
    meter->show(fmt::format("{}: {} so far", dry_run ? "Comparing" : "Restoring", counted(report.changes(), "object")));
    auto page = node.admin("POST", "/-/restore", query);
    meter.reset();
    if (!page && !dry_run && (report.changes() > 0 || page.is(errc::unavailable) || page.is(errc::io))) {
      return fail(page.error().code, page.error().message + "; a part may be done, and running it again does the rest");
    }
    TRY_OK(page);
    more = page->at("more");
    query.back().second = page->at("next");
    report.add(std::move(*page));
  }
  return done{};
}

/// Yields whether there is anything to do.
result<bool> preview_restore(remote& node, const query_list& query, const invocation& typed) {
  const bool only_that = typed.has("--dry-run");
  restore_report plan(typed.json(), only_that ? SIZE_MAX : restored_keys_shown);
  TRY_OK(run_restore(node, query, true, plan));
  const auto from = version_text(plan.whole().at("from"));
  if (typed.json()) {
    if (only_that || plan.changes() == 0) plan.print_as_json(only_that);
  } else if (plan.changes() + plan.left() > 0) {
    if (!only_that && plan.changes() > restored_keys_shown) say("And more; --dry-run lists them all.");
    say("Restoring from {} comes to: {}.", from, plan.summary());
  } else if (typed.has("--by")) {
    say("There is nothing to undo: no change that {} made there since {} still stands.", typed.text("--by"), from);
  } else {
    say("There is nothing to restore: nothing there has been deleted or overwritten since {}.", from);
  }
  if (only_that || plan.changes() == 0) return false;
  TRY_OK(
      typed.confirm(fmt::format("Change {} in {}?", counted(plan.changes(), "object"), typed.text("BUCKET/PREFIX"))));
  return true;
}

result<> restore_keys(const invocation& typed) {
  TRY(const auto name, parse_prefix(typed.text("BUCKET/PREFIX")));
  query_list query{{"bucket", name.bucket}, {"prefix", name.key}};
  TRY_OK(add_point(query, "from", typed.text("--from")));
  if (typed.has("--by")) query.emplace_back("by", typed.text("--by"));
  TRY(auto node, typed.connect());
  const bool previewed = typed.has("--dry-run") || !typed.has("--yes");
  if (previewed) {
    TRY(const bool wanted, preview_restore(node, query, typed));
    if (!wanted) return done{};
  }
  restore_report report(typed.json(), previewed ? 0 : restored_keys_shown);
  TRY_OK(run_restore(node, query, false, report));
  if (typed.json()) {
    report.print_as_json(false);
  } else {
    say("Restored from {}: {}.", version_text(report.whole().at("from")), report.summary());
    if (report.changes() > 0) {
      say("While the history lasts, and along with that key's later writes there, this undoes it: strew restore {} "
          "--from version:{} --by {}",
          shell_word(typed.text("BUCKET/PREFIX")), report.whole().at("undo_version").dump(),
          shell_word(report.whole().at("made_by")));
    }
  }
  if (report.over_quota())
    return fail(errc::over_quota, "not all fits the bucket's quota; raise it, and run this again");
  return done{};
}

}  // namespace

std::vector<command> restore_commands() {
  return {{.name = "restore",
           .summary = "Bring back what was deleted or overwritten, and leave everything else",
           .example = "strew restore pictures/2026/ --from '2h ago'",
           .arguments = {{"BUCKET/PREFIX", "A bucket, and what the keys to restore start with"}},
           .options = {{.name = "--from", .value = "POINT", .help = point_help, .required = true},
                       {"--by", "KEYNAME", "Undo only what this key did since then, and remove what it created"},
                       {"--dry-run", "", "List all that it would do, and change nothing"}},
           .asks_first = true,
           .run = restore_keys}};
}

}  // namespace strew
