#pragma once

// What other commands share with those of mirrors.

#include "actors/cli/command.hpp"

namespace strew {

/// One line on how far a mirror has got.
std::string mirror_summary(const nlohmann::json& mirror);
/// Of a mirror or a webhook.
std::string lag_of(const nlohmann::json& feed);

/// The text of the file that an option names, without blanks around it.
result<std::string> secret_in_file(const invocation& typed, std::string_view option);

}  // namespace strew
