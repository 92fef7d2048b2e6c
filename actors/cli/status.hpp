#pragma once

// What the commands about the store's health share.

#include <nlohmann/json_fwd.hpp>
#include <string>

namespace strew {

/// The member "may_lose" of a policy, in words.
std::string describe_losses(const nlohmann::json& limits);
void print_policies(const nlohmann::json& policies);
/// The list in a status is cut short if there are many; say so, unless it is `complete`.
void print_lost(const nlohmann::json& lost, bool complete = false);
/// One line on what repair is doing.
std::string repair_summary(const nlohmann::json& status);

}  // namespace strew
