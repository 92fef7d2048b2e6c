#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "actors/cli/command.hpp"

namespace strew {

/// Posts `body` to the admin API, and prints the answer, or in plain words the `outcome`.
result<> give_order(const invocation& typed, const std::string& path, const nlohmann::json& body,
                    std::string_view outcome);

}  // namespace strew
