#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/order.hpp"
#include "actors/cli/output.hpp"
#include "actors/cli/status.hpp"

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
           .summary = "Show the policies, and what each survives",
           .example = "strew policy list",
           .run = list_the_policies},
          {.name = "policy widen",
           .summary = "Add parity to a policy and all that is stored under it",
           .example = "strew policy widen STANDARD 4+3",
           .arguments = {{"NAME", "The policy"}, {"K+M", "The same K, and a larger M"}},
           .run = widen_a_policy}};
}

}  // namespace strew
