#include <nlohmann/json.hpp>

#include <fmt/format.h>

#include "actors/cli/commands.hpp"
#include "actors/cli/output.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/os/files.hpp"

namespace strew {
namespace {

result<uint64_t> seconds_in(const invocation& typed, std::string_view option) {
  TRY(const auto span, typed.span(option));
  return static_cast<uint64_t>(std::chrono::ceil<std::chrono::seconds>(span).count());
}

result<nlohmann::json> key_with_limits(const invocation& typed) {
  nlohmann::json wanted{{"name", typed.text("NAME")}};
  if (typed.has("--allow") && typed.has("--unlimited"))
    return fail(errc::invalid, "give --allow or --unlimited, not both");
  if (typed.has("--allow")) wanted["allow"] = typed.all("--allow");
  if (typed.has("--unlimited")) wanted["allow"] = nullptr;
  if (typed.text("--expires") == "never") {
    wanted["expires_seconds"] = 0;
  } else if (typed.has("--expires")) {
    TRY(const uint64_t seconds, seconds_in(typed, "--expires"));
    if (seconds == 0) return fail(errc::invalid, "--expires: give a time above zero, or \"never\"");
    wanted["expires_seconds"] = seconds;
  }
  return wanted;
}

std::string rights_of(const nlohmann::json& key) {
  if (key.at("admin").get<bool>()) return "admin";
  const auto allowed = key.value("allow", std::vector<std::string>());
  return allowed.empty() ? "user" : fmt::to_string(fmt::join(allowed, ", "));
}

std::string end_of(const nlohmann::json& key) {
  if (!key.contains("expires") || key.at("expires").is_null()) return "never";
  return key.at("expires").get<std::string>() + (key.value("expired", false) ? " (expired)" : "");
}

result<> show_key(const invocation& typed, const nlohmann::json& key, std::string_view heading) {
  if (typed.json()) {
    print_json(key);
    return done{};
  }
  say("{} {}.{}", heading, typed.text("NAME"),
      key.contains("secret_key") ? " Its secret is shown only this once." : "");
  say("  Access key  {}", key.at("access_key").get<std::string>());
  if (key.contains("secret_key")) say("  Secret key  {}", key.at("secret_key").get<std::string>());
  say("  User ID     {}", key.at("id").get<std::string>());
  if (!key.at("allow").empty()) say("  May use     {}", rights_of(key));
  if (!key.at("expires").is_null()) say("  Expires     {}", end_of(key));
  if (const auto& until = key.at("old_secret_expires"); !until.is_null()) {
    say("The old secret works until {}.", until.get<std::string>());
  }
  return done{};
}

result<> add_named_key(const invocation& typed) {
  TRY(auto wanted, key_with_limits(typed));
  wanted["admin"] = typed.has("--admin");
  if (typed.has("--access-key") != typed.has("--secret-key-file")) {
    return fail(errc::invalid, "a key from another store needs both --access-key ID and --secret-key-file FILE");
  }
  if (typed.has("--access-key")) {
    TRY(const auto secret, read_text_file(typed.text("--secret-key-file")));
    if (!utf8_length(secret)) return fail(errc::invalid, "--secret-key-file: the file is not text");
    wanted["access_key"] = typed.text("--access-key");
    wanted["secret_key"] = trimmed(secret);
  }
  TRY(auto node, typed.connect());
  TRY(const auto key, node.admin("POST", "/-/key/add", {}, wanted));
  return show_key(typed, key, typed.has("--admin") ? "Added the admin key" : "Added the key");
}

result<> set_named_key(const invocation& typed) {
  TRY(const auto wanted, key_with_limits(typed));
  if (wanted.size() == 1) return fail(errc::invalid, "nothing to set; give --allow, --unlimited or --expires");
  TRY(auto node, typed.connect());
  TRY(const auto key, node.admin("POST", "/-/key/set", {}, wanted));
  return show_key(typed, key, "Changed the key");
}

result<> rotate_named_key(const invocation& typed) {
  nlohmann::json wanted{{"name", typed.text("NAME")}};
  if (typed.has("--overlap")) {
    TRY(wanted["overlap_seconds"], seconds_in(typed, "--overlap"));
  }
  TRY(auto node, typed.connect());
  TRY(const auto key, node.admin("POST", "/-/key/rotate", {}, wanted));
  return show_key(typed, key, "Gave a new secret to the key");
}

result<> list_all_keys(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto answer, node.admin("GET", "/-/key/list"));
  if (typed.json()) {
    print_json(answer);
  } else if (answer.at("keys").empty()) {
    say("There is only the root key; `strew key add NAME` makes another.");
  } else {
    table rows({"NAME", "ACCESS KEY", "ROLE", "EXPIRES", "USER ID"});
    for (const auto& key : answer.at("keys")) {
      rows.add({key.at("name"), key.at("access_key"), rights_of(key), end_of(key), key.at("id")});
    }
    rows.print();
  }
  return done{};
}

result<> remove_named_key(const invocation& typed) {
  const auto name = typed.text("NAME");
  TRY(auto node, typed.connect());
  TRY_OK(typed.confirm(fmt::format("Remove the key {} for good? Its buckets stay, for admins to manage.", name)));
  TRY(const auto answer, node.admin("POST", "/-/key/remove", {}, {{"name", name}}));
  if (typed.json()) {
    print_json(answer);
  } else {
    say("Removed the key {}", name);
  }
  return done{};
}

}  // namespace

std::vector<command> key_commands() {
  const command::option allow{"--allow", "BUCKET[/PREFIX]:read|write",
                              "Let it do this, and nothing else; write includes read", true};
  const command::option expires{"--expires", "DURATION", "Make it stop working that long from now, or \"never\""};
  return {
      {.name = "key add",
       .summary = "Make a user with its own S3 key",
       .example = "strew key add backup --allow photos:read",
       .arguments = {{"NAME", "The user's name"}},
       .options = {{"--admin", "", "Let it use every bucket, and these commands"},
                   allow,
                   expires,
                   {"--access-key", "ID", "Bring a key from another store: its access key"},
                   {"--secret-key-file", "FILE", "A file with that key's secret"}},
       .run = add_named_key},
      {.name = "key set",
       .summary = "Replace what a key may do, or change when it expires",
       .example = "strew key set backup --allow photos:read --allow backups:write",
       .arguments = {{"NAME", "The user's name"}},
       .options = {allow, {"--unlimited", "", "Make it an ordinary key, as if it never had --allow"}, expires},
       .run = set_named_key},
      {.name = "key rotate",
       .summary = "Give a key a new secret",
       .example = "strew key rotate backup --overlap 1d",
       .arguments = {{"NAME", "The user's name"}},
       .options = {{"--overlap", "DURATION", "Let the old secret go on working for this long (default: not at all)"}},
       .run = rotate_named_key},
      {.name = "key list",
       .summary = "List the users and their access keys",
       .example = "strew key list",
       .run = list_all_keys},
      {.name = "key remove",
       .summary = "Remove a user's key, on every node",
       .example = "strew key remove alice",
       .arguments = {{"NAME", "The user's name"}},
       .asks_first = true,
       .run = remove_named_key}};
}

}  // namespace strew
