#include <fmt/ranges.h>

#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/mirror.hpp"
#include "actors/cli/order.hpp"
#include "actors/cli/output.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew {
namespace {

result<> add_bucket_webhook(const invocation& typed) {
  nlohmann::json wanted{
      {"bucket", typed.text("BUCKET")}, {"url", typed.text("URL")}, {"prefix", typed.text("--prefix")}};
  const auto events = typed.text("--events", "created,removed");
  wanted["events"] = split_list(events, ',');
  if (typed.has("--token-file")) {
    TRY(wanted["token"], secret_in_file(typed, "--token-file"));
  }
  TRY(auto node, typed.connect());
  TRY(const auto added, node.admin("POST", "/-/webhook/add", {}, wanted));
  return finish_order(typed, node, added,
                      fmt::format("Added the webhook {}. It gets the changes of {} from now on.",
                                  added.at("id").get<std::string>(), typed.text("BUCKET")));
}

result<> list_all_webhooks(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto answer, node.admin("GET", "/-/webhook/list"));
  if (typed.json()) {
    print_json(answer);
  } else if (answer.at("webhooks").empty()) {
    say("There are no webhooks; `strew webhook add BUCKET URL` makes one.");
  } else {
    table rows({"ID", "KEYS", "EVENTS", "STATE", ">LAG", ">GAPS", "URL", ""});
    for (const auto& one : answer.at("webhooks")) {
      const std::vector<std::string> events = one.at("events");
      rows.add({one.at("id"), one.at("bucket").get<std::string>() + "/" + one.at("prefix").get<std::string>(),
                fmt::to_string(fmt::join(events, ",")), one.at("state"), lag_of(one), one.at("gaps").dump(),
                one.at("url"), one.at("problem")});
    }
    rows.print();
  }
  return done{};
}

result<> remove_one_webhook(const invocation& typed) {
  const auto id = typed.text("ID");
  TRY_OK(
      confirm_on_terminal(typed, fmt::format("Remove the webhook {}? What it has yet to get will not be sent.", id)));
  return give_order(typed, "/-/webhook/remove", {{"id", id}}, "Removed the webhook " + id);
}

}  // namespace

std::vector<command> webhook_commands() {
  return {
      {.name = "webhook add",
       .summary = "POST a bucket's changes to a URL, as Amazon's S3 event messages",
       .example = "strew webhook add pictures https://app.example.net/s3 --prefix uploads/ --events created",
       .arguments = {{"BUCKET", "The bucket"}, {"URL", "The receiver, with http:// or https://"}},
       .options = {{"--prefix", "PREFIX", "Only keys that start with this"},
                   {"--events", "LIST", "created, removed, or both with a comma (the default)"},
                   {"--token-file", "FILE", "A file with a token, which is sent as \"Authorization: Bearer TOKEN\""}},
       .run = add_bucket_webhook},
      {.name = "webhook list",
       .summary = "List the webhooks, how far each has got, and what holds it up",
       .example = "strew webhook list",
       .run = list_all_webhooks},
      {.name = "webhook remove",
       .summary = "Stop sending a webhook its events",
       .example = "strew webhook remove 3f9a1c0d5b7e2468",
       .arguments = {{"ID", "From `strew webhook list`"}},
       .asks_first = true,
       .run = remove_one_webhook}};
}

}  // namespace strew
