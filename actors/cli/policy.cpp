#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/order.hpp"
#include "actors/cli/output.hpp"
#include "actors/cli/status.hpp"
#include "actors/config/quantities.hpp"

namespace strew {
namespace {

nlohmann::json typed_policy(const invocation& typed) {
  return {{"name", typed.text("NAME")}, {"policy", typed.text("K+M")}};
}

result<> add_a_policy(const invocation& typed) {
  return give_order(typed, "/-/policy/add", typed_policy(typed),
                    fmt::format("Choose it with `strew bucket set BUCKET --policy {0}`, or the storage class {0}.",
                                typed.text("NAME")));
}

result<> widen_a_policy(const invocation& typed) {
  return give_order(typed, "/-/policy/widen", typed_policy(typed),
                    "New data gets the added parity now, and stored data once `strew repair wait` returns.");
}

void print_conversion(const nlohmann::json& plan) {
  table rows({"", "K+M", ">ON THE DRIVES", "SURVIVES THE LOSS OF ANY"});
  for (const auto& [label, member] : {std::pair("Now", "before"), std::pair("Afterwards", "after")}) {
    const auto& code = plan.at(member);
    rows.add({label, code.at("policy"), human_size(code.at("stored_bytes")), describe_losses(code.at("may_lose"))});
  }
  rows.print();
  if (const std::string warning = plan.at("warning"); !warning.empty()) say("Warning: {}", warning);
}

result<> convert_a_policy(const invocation& typed) {
  TRY(auto node, typed.connect());
  const auto name = typed.text("NAME");
  auto terms = typed_policy(typed);
  terms["dry_run"] = true;
  TRY(const auto plan, node.admin("POST", "/-/policy/convert", {}, terms));
  const std::string from = plan.at("before").at("policy");
  const std::string to = plan.at("policy");
  if (!typed.json() && from != to) print_conversion(plan);
  if (typed.has("--dry-run")) {
    typed.json() ? print_json(plan) : say("Nothing was changed.");
    return done{};
  }
  if (from == to) return finish_order(typed, node, plan, fmt::format("Policy {} is {} already.", name, to));
  if (plan.at("weaker") == true) {
    TRY_OK(typed.confirm(fmt::format("Convert {} from {} to {}, so that its data survives less: {} in place of {}?",
                                     name, from, to, describe_losses(plan.at("after").at("may_lose")),
                                     describe_losses(plan.at("before").at("may_lose")))));
  }
  terms["dry_run"] = false;
  terms["weaker"] = plan.at("weaker") == true || typed.has("--yes");
  TRY(const auto begun, node.admin("POST", "/-/policy/convert", {}, terms));
  return finish_order(typed, node, begun,
                      fmt::format("New data is written as {} now. Stored data is converted in the background; `strew "
                                  "repair wait` follows that.",
                                  to));
}

result<> remove_a_policy(const invocation& typed) {
  TRY_OK(confirm_on_terminal(typed, fmt::format("Remove policy {}?", typed.text("NAME"))));
  return give_order(typed, "/-/policy/remove", {{"name", typed.text("NAME")}}, "The policy is removed.");
}

result<> list_the_policies(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto list, node.admin("GET", "/-/policy/list"));
  if (typed.json()) {
    print_json(list);
  } else {
    print_policies(list.at("policies"));
  }
  return done{};
}

}  // namespace

std::vector<command> policy_commands() {
  return {{.name = "policy add",
           .summary = "Add a named policy, for buckets or single objects",
           .example = "strew policy add ARCHIVE 10+6",
           .arguments = {{"NAME", "Also its S3 storage class"}, {"K+M", "Data and parity slices"}},
           .run = add_a_policy},
          {.name = "policy list",
           .summary = "Show the policies, what each survives, and how much still fits",
           .example = "strew policy list",
           .run = list_the_policies},
          {.name = "policy widen",
           .summary = "Add parity to a policy and all that is stored under it",
           .example = "strew policy widen STANDARD 4+3",
           .arguments = {{"NAME", "The policy"}, {"K+M", "The same K, and a larger M"}},
           .run = widen_a_policy},
          {.name = "policy convert",
           .summary = "Code all that is stored under a policy anew, in place and in the background",
           .example = "strew policy convert STANDARD 10+4 --wait",
           .arguments = {{"NAME", "The policy"}, {"K+M", "Its new data and parity slices"}},
           .options = {{"--dry-run", "", "Only say what would change"}, wait_option()},
           .asks_first = true,
           .run = convert_a_policy},
          {.name = "policy remove",
           .summary = "Remove a policy that no bucket or object uses",
           .example = "strew policy remove ARCHIVE",
           .arguments = {{"NAME", "The policy"}},
           .asks_first = true,
           .run = remove_a_policy}};
}

}  // namespace strew
