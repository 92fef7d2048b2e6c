#include <unistd.h>

#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/output.hpp"

namespace strew {
namespace {

void print_bucket_settings(const nlohmann::json& bucket) {
  const auto& history = bucket.at("history_seconds");
  const auto& quota = bucket.at("quota_bytes");
  table rows({"BUCKET", "POLICY", "HISTORY", "QUOTA"});
  rows.add({bucket.at("bucket"), bucket.at("policy"),
            history.is_null() ? "default" : human_duration(std::chrono::seconds(history.get<int64_t>())),
            quota.is_null() ? "none" : human_size(quota.get<uint64_t>())});
  rows.print();
}

result<> set_bucket_options(const invocation& typed) {
  nlohmann::json wanted{{"bucket", typed.text("BUCKET")}};
  if (typed.has("--policy")) wanted["policy"] = typed.text("--policy");
  if (typed.has("--history")) {
    TRY(const auto period, typed.span("--history"));
    wanted["history_seconds"] = std::chrono::ceil<std::chrono::seconds>(period).count();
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

}  // namespace

std::vector<command> bucket_commands() {
  return {{.name = "bucket set",
           .summary = "Set a bucket's policy, history or quota, and show them",
           .example = "strew bucket set pictures --history 7d --quota 500GiB",
           .arguments = {{"BUCKET", "The bucket"}},
           .options = {{"--policy", "NAME", "The policy of new objects that name no storage class"},
                       {"--history", "DURATION", "How far back it can be rolled; 0 keeps no history"},
                       {"--quota", "SIZE", "The most that its versions and parts may hold; 0 or none for no limit"}},
           .asks_first = true,
           .run = set_bucket_options}};
}

}  // namespace strew
