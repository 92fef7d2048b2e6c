#pragma once

// What the commands about the store's health share.

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "actors/node/cli/command.hpp"

namespace strew {

void print_policies(const nlohmann::json& policies);
void print_lost(const nlohmann::json& lost);
/// One line on what repair is doing.
std::string repair_summary(const nlohmann::json& status);

/// Posts `body` to the admin API, and prints the answer, or in plain words the `outcome`.
result<> give_order(const invocation& typed, const std::string& path, const nlohmann::json& body,
                    std::string_view outcome);

}  // namespace strew
