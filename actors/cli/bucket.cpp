#include <unistd.h>

#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/moments.hpp"
#include "actors/cli/output.hpp"
#include "actors/cli/points.hpp"
#include "storage/bucket/history.hpp"

namespace strew {
namespace {

std::string period_of(const nlohmann::json& bucket) {
  const auto& history = bucket.at("history_seconds");
  return history.is_null() ? "default" : human_duration(std::chrono::seconds(history.get<int64_t>()));
}

void print_bucket_settings(const nlohmann::json& bucket) {
  const auto& quota = bucket.at("quota_bytes");
  table rows({"BUCKET", "POLICY", "HISTORY", "QUOTA"});
  rows.add({bucket.at("bucket"), bucket.at("policy"), period_of(bucket),
            quota.is_null() ? "none" : human_size(quota.get<uint64_t>())});
  rows.print();
}

result<> set_bucket_options(const invocation& typed) {
  nlohmann::json wanted{{"bucket", typed.text("BUCKET")}};
  if (typed.has("--policy")) wanted["policy"] = typed.text("--policy");
  if (typed.has("--history")) {
    duration period = std::chrono::seconds(default_history_seconds);
    wanted["history_seconds"] = nullptr;
    if (typed.text("--history") != "default") {
      TRY(period, typed.span("--history"));
      wanted["history_seconds"] = std::chrono::ceil<std::chrono::seconds>(period).count();
    }
    // A script that sets a period means it; a person may not have thought of what a shorter one gives up.
    const auto question =
        fmt::format("Give up any history of {} that is older than {}?", typed.text("BUCKET"), human_duration(period));
    if (::isatty(STDIN_FILENO) != 0) TRY_OK(typed.confirm(question));
  }
  if (typed.text("--quota") == "none") {
    wanted["quota_bytes"] = 0;
  } else if (typed.has("--quota")) {
    TRY(wanted["quota_bytes"], typed.size("--quota"));
  }
  TRY(auto node, typed.connect());
  TRY(const auto bucket, node.admin("POST", "/-/bucket/set", {}, wanted));
  if (typed.json()) {
    print_json(bucket);
  } else {
    print_bucket_settings(bucket);
  }
  return done{};
}

std::string size_or_unknown(const nlohmann::json& bytes) {
  return bytes.is_null() ? "?" : human_size(bytes);
}

result<> show_buckets(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto listed, node.admin("GET", "/-/bucket/list"));
  if (typed.json()) {
    print_json(listed);
    return done{};
  }
  std::map<std::string, std::vector<std::string>> families;
  for (const auto& one : listed.at("buckets")) families[one.at("family")].push_back(one.at("name"));
  table rows({"BUCKET", ">OBJECTS", ">LIVE", ">HISTORY", "PERIOD", "POLICY", "SHARES WITH"});
  for (const auto& one : listed.at("buckets")) {
    const auto& family = families[one.at("family")];
    auto relatives = family.size() == 1 ? "" : family[family[0] == one.at("name").get<std::string>() ? 1 : 0];
    if (family.size() > 2) relatives += fmt::format(" and {} more", family.size() - 2);
    rows.add({one.at("name"), one.at("objects").is_null() ? "?" : one.at("objects").dump(),
              size_or_unknown(one.at("live_bytes")), size_or_unknown(one.at("history_bytes")), period_of(one),
              one.at("policy"), relatives});
  }
  rows.print();
  if (listed.at("deleted").empty()) return done{};
  print_line("");
  table deleted({"DELETED BUCKET", ">HISTORY", "DELETED", "KEPT UNTIL"});
  for (const auto& one : listed.at("deleted")) {
    deleted.add({one.at("name"), size_or_unknown(one.at("history_bytes")), local_time(one.at("deleted")),
                 local_time(one.at("kept_until"))});
  }
  deleted.print();
  return done{};
}

result<> make_fork(const invocation& typed) {
  query_list query{{"bucket", typed.text("BUCKET")}, {"name", typed.text("NEW")}};
  if (typed.has("--at")) TRY_OK(add_point(query, "at", typed.text("--at")));
  TRY(auto node, typed.connect());
  TRY(const auto made, node.admin("POST", "/-/bucket/fork", query));
  if (typed.json()) {
    print_json(made);
  } else {
    say("Forked {} from version {} of {}. Changing either leaves the other as it is.", typed.text("NEW"),
        made.at("source_version").dump(), typed.text("BUCKET"));
  }
  return done{};
}

wall_time time_of(const nlohmann::json& version) {
  const auto times = parse_moment(version.at("time").get<std::string>(), 0);
  return times && !times->empty() ? times->front() : 0;
}

/// A bucket is emptied before it is deleted. Yields the version before the last unbroken run of deletes, or null.
nlohmann::json before_emptying(remote& node, const std::string& bucket) {
  const auto page = node.admin("GET", "/-/history", {{"bucket", bucket}, {"limit", "10000"}});
  if (!page) return nullptr;
  auto versions = page->at("versions");
  if (!page->at("more")) versions.push_back(page->at("oldest"));
  constexpr duration longest_pause = 1min;
  nlohmann::json fullest;
  wall_time later = 0;
  for (const auto& one : versions) {
    const uint64_t most = fullest.is_null() ? 0 : fullest.at("objects").get<uint64_t>();
    const bool pause_follows = std::exchange(later, time_of(one)) - time_of(one) > to_micros(longest_pause);
    if (one.at("objects") < most) break;
    if (one.at("objects") == most) continue;
    fullest = one;
    if (pause_follows) break;
  }
  return fullest;
}

result<> bring_bucket_back(const invocation& typed) {
  query_list query{{"bucket", typed.text("NAME")}};
  if (typed.has("--as")) query.emplace_back("as", typed.text("--as"));
  TRY(auto node, typed.connect());
  TRY(auto revived, node.admin("POST", "/-/bucket/undelete", query));
  const std::string name = revived.at("bucket");
  const auto& full = revived["before_emptying"] = before_emptying(node, name);
  if (typed.json()) {
    print_json(revived);
    return done{};
  }
  say("{} is back with its history, and as empty as when it was deleted at {}.", name,
      local_time(revived.at("deleted")));
  if (full.is_null()) return done{};
  say("It had {} at {}. This brings them back: strew rollback {} --to version:{}",
      counted(full.at("objects"), "object"), local_time(full.at("time")), name, full.at("version").dump());
  return done{};
}

result<> destroy_bucket(const invocation& typed) {
  const auto name = typed.text("NAME");
  const bool in_use = typed.has("--fork");
  TRY(auto node, typed.connect());
  TRY_OK(typed.confirm(in_use ? fmt::format("Destroy {} with its objects, snapshots and history, for good?", name)
                              : fmt::format("Give up every deleted bucket named {}, for good?", name)));
  TRY(const auto purged,
      node.admin("POST", "/-/bucket/purge", {{"bucket", name}, {"fork", in_use ? "true" : "false"}}));
  if (typed.json()) {
    print_json(purged);
  } else {
    say("Purged {} named {}. The space comes back by itself.", counted(purged.at("purged"), "bucket"), name);
  }
  return done{};
}

}  // namespace

std::vector<command> bucket_commands() {
  return {{.name = "bucket list",
           .summary = "List the buckets with what each holds, and the deleted ones that can be brought back",
           .example = "strew bucket list",
           .run = show_buckets},
          {.name = "bucket set",
           .summary = "Set a bucket's policy, history or quota, and show them",
           .example = "strew bucket set pictures --history 7d --quota 500GiB",
           .arguments = {{"BUCKET", "The bucket"}},
           .options = {{"--policy", "NAME", "The policy of new objects that name no storage class"},
                       {"--history", "DURATION",
                        "How far back it reaches: 12h, 30d, 6mo, 1y, default, or 0 for no history"},
                       {"--quota", "SIZE", "The most that its versions and parts may hold; 0 or none for no limit"}},
           .asks_first = true,
           .run = set_bucket_options},
          {.name = "bucket fork",
           .summary = "Make a writable copy of a bucket at once, without storing anything again",
           .example = "strew bucket fork pictures pictures-test --at yesterday",
           .arguments = {{"BUCKET", "The bucket"}, {"NEW", "The name of the fork"}},
           .options = {{"--at", "POINT", std::string("Instead of the present. ") + point_help}},
           .run = make_fork},
          {.name = "bucket undelete",
           .summary = "Bring back the bucket of that name that was deleted last, with its history",
           .example = "strew bucket undelete pictures --as pictures-old",
           .arguments = {{"NAME", "The name that it had"}},
           .options = {{"--as", "NEW", "Another name for it, if its own has been taken again"}},
           .run = bring_bucket_back},
          {.name = "bucket purge",
           .summary = "Give up deleted buckets before their history period is over, or discard a fork",
           .example = "strew bucket purge pictures",
           .arguments = {{"NAME", "The name that they had"}},
           .options = {{"--fork", "", "Destroy the bucket that has this name now. It must be a fork, or have one"}},
           .asks_first = true,
           .run = destroy_bucket}};
}

}  // namespace strew
