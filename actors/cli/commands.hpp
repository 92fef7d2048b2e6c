#pragma once

#include "actors/cli/command.hpp"

namespace strew {

// Each is defined in the file of its name, and listed in main.cpp.

std::vector<command> serve_commands();
std::vector<command> certs_commands();
std::vector<command> put_commands();
std::vector<command> get_commands();
std::vector<command> ls_commands();
std::vector<command> rm_commands();
std::vector<command> inspect_commands();
std::vector<command> bucket_commands();
std::vector<command> key_commands();
std::vector<command> master_key_commands();
std::vector<command> history_commands();
std::vector<command> restore_commands();
std::vector<command> snapshot_commands();
std::vector<command> remotes_commands();
std::vector<command> mirror_commands();
std::vector<command> webhook_commands();
std::vector<command> gc_commands();
std::vector<command> status_commands();
std::vector<command> repair_commands();
std::vector<command> drive_commands();
std::vector<command> node_commands();
std::vector<command> policy_commands();
std::vector<command> recover_commands();
std::vector<command> bench_commands();

}  // namespace strew
