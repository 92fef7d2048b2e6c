#include "actors/cli/mirror.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>
#include <thread>

#include "actors/cli/commands.hpp"
#include "actors/cli/order.hpp"
#include "actors/cli/output.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/os/files.hpp"

namespace strew {
namespace {

/// Over two of the longest pauses that a mirror makes between tries.
constexpr duration failing_mirror_patience = 25s;
/// A node may have to compare large objects before it answers.
constexpr duration comparing_patience = 24h;
constexpr size_t most_differences_shown = 10'000;

std::string target_of_mirror(const nlohmann::json& mirror) {
  return mirror.at("remote").get<std::string>() + "/" + mirror.at("target_bucket").get<std::string>();
}

result<nlohmann::json> ask_patiently(remote& node, remote_call call) {
  call.patience = comparing_patience;
  TRY(const auto answer, node.send(call));
  return nlohmann::json::parse(answer.body);
}

result<> add_bucket_mirror(const invocation& typed) {
  const auto target = typed.text("TARGET");
  const auto [remote_name, bucket] = cut(std::string_view(target).substr(0, target.find_last_not_of('/') + 1), '/');
  if (remote_name.empty() || bucket.empty()) return fail(errc::invalid, "write the target as REMOTE/BUCKET");
  nlohmann::json wanted{{"bucket", typed.text("BUCKET")},
                        {"remote", remote_name},
                        {"target_bucket", bucket},
                        {"keep_deleted", typed.has("--keep-deleted")},
                        {"overwrite", typed.has("--yes")}};
  if (typed.has("--limit")) {
    TRY(wanted["limit_bytes_per_second"], typed.size("--limit"));
  }
  TRY(auto node, typed.connect());
  const auto order = [&] {
    const auto body = wanted.dump(-1, ' ', false, nlohmann::json::error_handler_t::replace);
    return ask_patiently(node, {.method = "POST", .path = "/-/mirror/add", .body = body});
  };
  auto added = order();
  if (added.is(errc::precondition_failed)) {
    TRY_OK(typed.confirm(added.error().message + ". Go ahead?"));
    wanted["overwrite"] = true;
    added = order();
  }
  TRY_OK(added);
  return finish_order(typed, node, *added,
                      fmt::format("Mirroring {0} to {1}. `strew mirror wait {0}` returns once the copy is whole.",
                                  typed.text("BUCKET"), target_of_mirror(*added)));
}

void print_mirror_troubles(const nlohmann::json& mirror) {
  const std::string bucket = mirror.at("bucket");
  if (const std::string problem = mirror.at("problem"); !problem.empty()) say("{}: {}", bucket, problem);
  for (const auto& one : mirror.at("refused"))
    say("  {}/{}: {}", bucket, one.at("key").get<std::string>(), one.at("reason").get<std::string>());
  if (mirror.at("refused_unlisted") != 0) say("  and about {} more", mirror.at("refused_unlisted").dump());
}

result<> list_all_mirrors(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto answer, node.admin("GET", "/-/mirror/list"));
  if (typed.json()) {
    print_json(answer);
  } else if (answer.at("mirrors").empty()) {
    say("No bucket is mirrored; `strew mirror add BUCKET REMOTE/BUCKET` starts that.");
  } else {
    table rows({"BUCKET", "TARGET", "STATE", ">WHOLE UP TO", ">LATEST", ">LAG", ""});
    const auto version = [](const nlohmann::json& number) { return number.is_null() ? "-" : number.dump(); };
    for (const auto& one : answer.at("mirrors")) {
      std::string options = one.at("keep_deleted") == true ? "keeps deleted objects" : "";
      if (const uint64_t limit = one.at("limit_bytes_per_second"); limit != 0)
        options += fmt::format("{}at most {}/s", options.empty() ? "" : ", ", human_size(limit));
      rows.add({one.at("bucket"), target_of_mirror(one), one.at("state"), version(one.at("version")),
                version(one.at("latest_version")), lag_of(one), options});
    }
    rows.print();
    for (const auto& one : answer.at("mirrors")) print_mirror_troubles(one);
  }
  return done{};
}

/// Yields the mirror once it holds the version that was the latest at the start.
result<nlohmann::json> await_mirror(remote& node, const std::string& bucket) {
  const instant began = std::chrono::steady_clock::now();
  instant well_at = began;
  nlohmann::json goal;
  for (progress meter;;) {
    TRY(const auto answer, node.admin("GET", "/-/mirror/list", {{"bucket", bucket}}));
    const auto& mirror = answer.at("mirrors").at(0);
    const auto& state = mirror.at("state");
    if (goal.is_null()) goal = mirror.at("latest_version");
    if ((state == "current" || state == "copying") && mirror.at("version").is_number() && mirror.at("version") >= goal)
      return mirror;
    const instant now = std::chrono::steady_clock::now();
    if (state != "failing") well_at = now;
    if (state == "suspended" || now - well_at >= failing_mirror_patience) {
      return fail(errc::unavailable, fmt::format("the mirror is {}: {}", state.get<std::string>(),
                                                 mirror.at("problem").get<std::string>()));
    }
    meter.show(mirror_summary(mirror));
    std::this_thread::sleep_for(std::clamp<duration>((now - began) / 100, 50ms, 2s));
  }
}

result<> wait_for_mirror(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto mirror, await_mirror(node, typed.text("BUCKET")));
  return finish_order(
      typed, node, mirror,
      fmt::format("{} holds everything up to version {}.", target_of_mirror(mirror), mirror.at("version").dump()));
}

std::string_view meaning_of_difference(const std::string& word) {
  if (word == "missing") return "is not on the target";
  if (word == "extra") return "is only on the target";
  if (word == "unreadable") return "cannot be read on one side";
  if (word == "content") return "has other bytes on the target";
  return word == "tags" ? "has other tags on the target" : "has other metadata on the target";
}

result<> verify_bucket_mirror(const invocation& typed) {
  TRY(auto node, typed.connect());
  const auto bucket = typed.text("BUCKET");
  uint64_t checked = 0;
  uint64_t differing = 0;
  auto shown = nlohmann::json::array();
  std::string after;
  for (progress meter;;) {
    TRY(const auto page,
        ask_patiently(node, {.path = "/-/mirror/verify", .query = {{"bucket", bucket}, {"after", after}}}));
    checked += page.at("checked").get<uint64_t>();
    for (const auto& one : page.at("differences")) {
      if (++differing <= most_differences_shown) shown.push_back(one);
    }
    if (page.at("more") == false) break;
    after = page.at("next");
    meter.show(fmt::format("compared {}, of which {} differ", counted(checked, "key"), differing));
  }
  if (typed.json()) {
    print_json({{"bucket", bucket}, {"checked", checked}, {"differing", differing}, {"differences", shown}});
  } else {
    for (const auto& one : shown)
      say("{}/{} {}", bucket, one.at("key").get<std::string>(), meaning_of_difference(one.at("difference")));
    if (differing == 0) say("Compared {}; both sides are the same.", counted(checked, "object"));
  }
  if (differing == 0) return done{};
  return fail(errc::corrupt,
              fmt::format("the two sides differ in {} of {}; unless those have just changed, run the same "
                          "`strew mirror add` again to mend them",
                          differing, counted(checked, "key")));
}

result<> remove_bucket_mirror(const invocation& typed) {
  const auto bucket = typed.text("BUCKET");
  TRY_OK(confirm_on_terminal(typed, fmt::format("Stop mirroring {}? The copy stays as it is now.", bucket)));
  return give_order(typed, "/-/mirror/remove", {{"bucket", bucket}},
                    fmt::format("{} is no longer mirrored. The copy stays as it is.", bucket));
}

}  // namespace

std::string lag_of(const nlohmann::json& feed) {
  if (feed.at("lag_seconds").is_null()) return "-";
  const std::chrono::duration<double> lag(feed.at("lag_seconds").get<double>());
  return human_duration(std::chrono::ceil<std::chrono::seconds>(lag));
}

std::string mirror_summary(const nlohmann::json& mirror) {
  auto line = fmt::format("{} to {} is {}", mirror.at("bucket").get<std::string>(), target_of_mirror(mirror),
                          mirror.at("state").get<std::string>());
  if (mirror.at("version").is_number()) line += "; whole up to version " + mirror.at("version").dump();
  if (mirror.at("lag_seconds").is_number() && mirror.at("lag_seconds") > 0) line += "; " + lag_of(mirror) + " behind";
  return line;
}

result<std::string> secret_in_file(const invocation& typed, std::string_view option) {
  TRY(const auto secret, read_text_file(typed.text(option)));
  if (!utf8_length(secret)) return fail(errc::invalid, fmt::format("{}: the file is not text", option));
  return std::string(trimmed(secret));
}

std::vector<command> mirror_commands() {
  const command::argument bucket{"BUCKET", "The bucket in this store"};
  return {
      {.name = "mirror add",
       .summary = "Keep a bucket on a remote equal to this one; run again, it changes the options and mends the copy",
       .example = "strew mirror add pictures offsite/pictures --limit 20MiB",
       .arguments = {bucket, {"TARGET", "REMOTE/BUCKET, which must exist"}},
       .options = {{"--keep-deleted", "", "Never delete anything there"},
                   {"--limit", "SIZE", "Send at most this much in a second"}},
       .asks_first = true,
       .run = add_bucket_mirror},
      {.name = "mirror list",
       .summary = "Show how far each mirror has got, and what holds it up",
       .example = "strew mirror list",
       .run = list_all_mirrors},
      {.name = "mirror wait",
       .summary = "Wait until the target holds every change made so far; fails if the mirror keeps failing",
       .example = "strew mirror wait pictures",
       .arguments = {bucket},
       .run = wait_for_mirror},
      {.name = "mirror verify",
       .summary = "Compare every object with its copy; fails if any differ",
       .example = "strew mirror verify pictures",
       .arguments = {bucket},
       .run = verify_bucket_mirror},
      {.name = "mirror remove",
       .summary = "Stop mirroring a bucket, and leave the copy as it is",
       .example = "strew mirror remove pictures",
       .arguments = {bucket},
       .asks_first = true,
       .run = remove_bucket_mirror}};
}

}  // namespace strew
