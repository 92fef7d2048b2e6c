#include <cstdio>

#include "actors/cli/commands.hpp"
#include "actors/cli/printable.hpp"

namespace strew {
namespace {

std::vector<command> all_commands() {
  std::vector<command> all;
  // In the order of `strew --help`.
  for (const auto family : {
           serve_commands,   certs_commands,   put_commands,      get_commands,    ls_commands,
           rm_commands,      inspect_commands, bucket_commands,   key_commands,    master_key_commands,
           history_commands, restore_commands, snapshot_commands, gc_commands,     status_commands,
           repair_commands,  drive_commands,   node_commands,     policy_commands, recover_commands,
           remotes_commands, mirror_commands,  webhook_commands,  bench_commands,
       }) {
    for (auto& one : family()) all.push_back(std::move(one));
  }
  return all;
}

}  // namespace
}  // namespace strew

int main(int count, char** words) {
  try {
    return strew::run_command_line(strew::all_commands(), count, words);
  } catch (const std::exception& failure) {
    // Libraries throw when memory runs out, or when a node's answer has another shape than this release expects.
    std::fprintf(stderr, "strew: unexpected failure: %s\n", strew::printable(failure.what()).c_str());
    return 1;
  }
}
