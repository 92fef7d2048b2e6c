#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/order.hpp"
#include "actors/cli/output.hpp"
#include "actors/os/files.hpp"

namespace strew {
namespace {

nlohmann::json typed_drive(const invocation& typed) {
  const auto text = typed.text("DRIVE");
  const bool relative = text.find('/') != std::string::npos && text.find(":/") == std::string::npos && text[0] != '/';
  return {{"id", relative ? absolute_path(text) : text}};
}

result<> add_a_drive(const invocation& typed) {
  return give_order(typed, "/-/drive/add",
                    {{"node", typed.text("NODE")}, {"path", typed.text("PATH")}, {"force", typed.has("--force")}},
                    "The drive has joined, and takes its share of the data in the background.");
}

result<> drain_a_drive(const invocation& typed) {
  return give_order(typed, "/-/drive/drain", typed_drive(typed),
                    "The drive is being drained. Remove it once `strew repair wait` returns.");
}

result<> abandon_a_drive(const invocation& typed) {
  TRY_OK(typed.confirm(
      fmt::format("Give up drive {} for good, and rebuild what it holds elsewhere?", typed.text("DRIVE"))));
  return give_order(typed, "/-/drive/abandon", typed_drive(typed),
                    "The drive is abandoned. `strew repair wait` follows the rebuilding.");
}

result<> forget_a_drive(const invocation& typed) {
  TRY_OK(confirm_on_terminal(typed, fmt::format("Stop listing drive {}, and expecting it back?", typed.text("DRIVE"))));
  return give_order(typed, "/-/drive/forget", typed_drive(typed),
                    "The drive is forgotten. Take its path out of the config file or the serve command.");
}

}  // namespace

std::vector<command> drive_commands() {
  const command::argument id{"DRIVE", "The drive's ID or the start of it, or its PATH or NODE:PATH"};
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
           .options = {wait_option()},
           .run = drain_a_drive},
          {.name = "drive abandon",
           .summary = "Give up a drive now, without waiting for its grace period",
           .example = "strew drive abandon 3f9c01d2",
           .arguments = {id},
           .asks_first = true,
           .run = abandon_a_drive},
          {.name = "drive forget",
           .summary = "Stop listing a drive that was drained or abandoned",
           .example = "strew drive forget /mnt/disk3",
           .arguments = {id},
           .asks_first = true,
           .run = forget_a_drive}};
}

}  // namespace strew
