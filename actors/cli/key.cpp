#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/output.hpp"

namespace strew {
namespace {

result<> add_named_key(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto key,
      node.admin("POST", "/-/key/add", {}, {{"name", typed.text("NAME")}, {"admin", typed.has("--admin")}}));
  if (typed.json()) {
    print_json(key);
    return done{};
  }
  say("Added {} {}. Its secret is shown only this once.", typed.has("--admin") ? "the admin key" : "the key",
      typed.text("NAME"));
  say("  Access key  {}", key.at("access_key").get<std::string>());
  say("  Secret key  {}", key.at("secret_key").get<std::string>());
  say("  User ID     {}", key.at("id").get<std::string>());
  return done{};
}

result<> list_all_keys(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto answer, node.admin("GET", "/-/key/list"));
  if (typed.json()) {
    print_json(answer);
  } else if (answer.at("keys").empty()) {
    say("There is only the root key; `strew key add NAME` makes another.");
  } else {
    table rows({"NAME", "ACCESS KEY", "ROLE", "USER ID"});
    for (const auto& key : answer.at("keys")) {
      rows.add({key.at("name"), key.at("access_key"), key.at("admin").get<bool>() ? "admin" : "user", key.at("id")});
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
  return {{.name = "key add",
           .summary = "Make a user with its own S3 key",
           .example = "strew key add alice",
           .arguments = {{"NAME", "The user's name"}},
           .options = {{"--admin", "", "Let it use every bucket, and these commands"}},
           .run = add_named_key},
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
