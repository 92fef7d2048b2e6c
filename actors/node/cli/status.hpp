#pragma once

// What the commands about the store's health share.

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace strew {

void print_policies(const nlohmann::json& policies);
void print_lost(const nlohmann::json& lost);
/// One line on what repair is doing.
std::string repair_summary(const nlohmann::json& status);

}  // namespace strew
