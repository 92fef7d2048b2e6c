#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/mirror.hpp"
#include "actors/cli/order.hpp"
#include "actors/cli/output.hpp"

namespace strew {
namespace {

result<> add_named_remote(const invocation& typed) {
  const auto name = typed.text("NAME");
  nlohmann::json wanted{{"name", name}, {"url", typed.text("URL")}, {"access_key", typed.text("--access-key")}};
  TRY(wanted["secret_key"], secret_in_file(typed, "--secret-key-file"));
  if (typed.has("--region")) wanted["region"] = typed.text("--region");
  return give_order(
      typed, "/-/remote/add", wanted,
      fmt::format("Added the remote {0}. `strew mirror add BUCKET {0}/BUCKET` keeps a copy there.", name));
}

result<> list_all_remotes(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto answer, node.admin("GET", "/-/remote/list"));
  if (typed.json()) {
    print_json(answer);
  } else if (answer.at("remotes").empty()) {
    say("There are no remotes; `strew remote add` makes one.");
  } else {
    table rows({"NAME", "URL", "REGION", "ACCESS KEY"});
    for (const auto& one : answer.at("remotes"))
      rows.add({one.at("name"), one.at("url"), one.at("region"), one.at("access_key")});
    rows.print();
  }
  return done{};
}

result<> remove_named_remote(const invocation& typed) {
  const auto name = typed.text("NAME");
  TRY_OK(confirm_on_terminal(typed, fmt::format("Forget the remote {} and its key? What it holds stays.", name)));
  return give_order(typed, "/-/remote/remove", {{"name", name}}, "Removed the remote " + name);
}

}  // namespace

std::vector<command> remotes_commands() {
  return {
      {.name = "remote add",
       .summary = "Name an S3 endpoint that buckets can be mirrored to, or give one a new key",
       .example = "strew remote add offsite https://s3.example.net --access-key backup --secret-key-file secret.txt",
       .arguments = {{"NAME", "What to call it"}, {"URL", "Its address, with http:// or https://"}},
       .options =
           {{.name = "--access-key", .value = "ID", .help = "The key to use there", .required = true},
            {.name = "--secret-key-file", .value = "FILE", .help = "A file with that key's secret", .required = true},
            {"--region", "REGION", "The region to sign for (default us-east-1)"}},
       .run = add_named_remote},
      {.name = "remote list", .summary = "List the remotes", .example = "strew remote list", .run = list_all_remotes},
      {.name = "remote remove",
       .summary = "Forget a remote that no mirror uses",
       .example = "strew remote remove offsite",
       .arguments = {{"NAME", "The remote's name"}},
       .asks_first = true,
       .run = remove_named_remote}};
}

}  // namespace strew
