#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string>

#include "actors/cli/command.hpp"

namespace strew {

/// Posts `body` to the admin API, and prints the answer, or in plain words the `outcome`.
result<> give_order(const invocation& typed, const std::string& path, const nlohmann::json& body,
                    std::string_view outcome);

/// The option with which `give_order` and `finish_order` wait for repair to carry the order out.
command::option wait_option();

/// For an order that has been given: waits if that was asked for, and prints as `give_order` does.
result<> finish_order(const invocation& typed, remote& node, const nlohmann::json& answer, std::string_view outcome);

/// Asks only a person, for what destroys no data.
result<> confirm_on_terminal(const invocation& typed, std::string_view question);

}  // namespace strew
