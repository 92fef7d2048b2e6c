#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/order.hpp"
#include "actors/cli/output.hpp"

namespace strew {
namespace {

result<> add_a_drive(const invocation& typed) {
  return give_order(typed, "/-/drive/add",
                    {{"node", typed.text("NODE")}, {"path", typed.text("PATH")}, {"force", typed.has("--force")}},
                    "The drive has joined, and takes its share of the data in the background.");
}

result<> drain_a_drive(const invocation& typed) {
  return give_order(typed, "/-/drive/drain", {{"id", typed.text("ID")}},
                    "The drive is being drained. Remove it once `strew repair wait` returns.");
}

result<> abandon_a_drive(const invocation& typed) {
  TRY_OK(
      typed.confirm(fmt::format("Give up drive {} for good, and rebuild what it holds elsewhere?", typed.text("ID"))));
  return give_order(typed, "/-/drive/abandon", {{"id", typed.text("ID")}},
                    "The drive is abandoned. `strew repair wait` follows the rebuilding.");
}

}  // namespace

std::vector<command> drive_commands() {
  const command::argument id{"ID", "The drive's ID, or the start of it, as `strew status` shows it"};
  return {{.name = "drive add",
           .summary = "Add a drive to a running node",
           .example = "strew drive add a /mnt/disk7",
           .arguments = {{"NODE", "The node's name, as `strew status` shows it"},
                         {"PATH", "An empty directory on that node, from /"}},
           .options = {{"--force", "", "Even if the path is not on a disk of its own, as the other drives are"}},
           .run = add_a_drive},
          {.name = "drive drain",
           .summary = "Move everything off a working drive, so that it can be removed",
           .example = "strew drive drain 3f9c01d2",
           .arguments = {id},
           .run = drain_a_drive},
          {.name = "drive abandon",
           .summary = "Give up a drive now, without waiting for its grace period",
           .example = "strew drive abandon 3f9c01d2",
           .arguments = {id},
           .asks_first = true,
           .run = abandon_a_drive}};
}

}  // namespace strew
