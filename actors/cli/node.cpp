#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/order.hpp"
#include "actors/cli/output.hpp"
#include "actors/cli/repair_wait.hpp"
#include "actors/config/quantities.hpp"

namespace strew {
namespace {

/// Repair may settle a moment before the last drive is closed, or the last record has moved.
constexpr int most_tries_to_remove = 10;

result<> list_the_nodes(const invocation& typed) {
  TRY(auto node, typed.connect());
  TRY(const auto list, node.admin("GET", "/-/node/list"));
  if (typed.json()) {
    print_json(list);
    return done{};
  }
  table rows({"NODE", "ZONE", "STATE", ">DRIVES", ">USED", ">FREE", "ADDRESS"});
  for (const auto& one : list.at("nodes")) {
    rows.add({one.at("name"), one.at("zone"), one.at("state"), one.at("drives").dump(),
              human_size(one.at("used_bytes")), human_size(one.at("free_bytes")), one.at("address")});
  }
  rows.print();
  return done{};
}

result<> drain_a_node(const invocation& typed) {
  return give_order(typed, "/-/node/drain", {{"node", typed.text("NODE")}},
                    fmt::format("The node is being drained. `strew node remove {}` waits for that, and removes it.",
                                typed.text("NODE")));
}

result<nlohmann::json> remove_when_unneeded(remote& node, const nlohmann::json& terms) {
  result<> settled = done{};
  for (int tries = 1;; ++tries) {
    auto removed = node.admin("POST", "/-/node/remove", {}, terms);
    if (!removed.is(errc::conflict) || tries == most_tries_to_remove) return removed;
    if (!settled) return fail(errc::conflict, removed.error().message + "; " + settled.error().message);
    TRY(const auto status, await_repair(node, true));
    settled = check_settled(status);
  }
}

result<> remove_a_node(const invocation& typed) {
  const auto name = typed.text("NODE");
  TRY(auto node, typed.connect());
  TRY(const auto list, node.admin("GET", "/-/node/list"));
  const bool gives_up_drives = std::ranges::any_of(list.at("nodes"), [&](const nlohmann::json& one) {
    return one.at("name") == name && one.at("up") == false && one.at("drives") != 0;
  });
  TRY_OK(typed.confirm(fmt::format(
      "Remove node {} for good, so that its name and certificate no longer work?{}", name,
      gives_up_drives ? " It is down, so its drives are given up, and what they held is rebuilt on the others." : "")));
  if (gives_up_drives) TRY_OK(node.admin("POST", "/-/node/drain", {}, {{"node", name}, {"abandon", true}}));
  TRY(const auto removed, remove_when_unneeded(node, {{"node", name}, {"force", typed.has("--force")}}));
  return finish_order(typed, node, removed, "The node is removed. Stop it, and take it out of the config file.");
}

}  // namespace

std::vector<command> node_commands() {
  const command::argument name{"NODE", "The node's name, as `strew node list` shows it"};
  return {{.name = "node list", .summary = "Show the nodes", .example = "strew node list", .run = list_the_nodes},
          {.name = "node drain",
           .summary = "Move everything off a node's drives, so that it can be removed",
           .example = "strew node drain d --wait",
           .arguments = {name},
           .options = {wait_option()},
           .run = drain_a_node},
          {.name = "node remove",
           .summary = "Remove a node that is drained or down, once the store is whole without it",
           .example = "strew node remove d",
           .arguments = {name},
           .options = {{"--force", "", "Even if objects are lost with it, or the store has no node of that name"}},
           .asks_first = true,
           .run = remove_a_node}};
}

}  // namespace strew
