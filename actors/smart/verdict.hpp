#pragma once

#include <optional>
#include <string_view>

#include "messages/unit.hpp"

namespace strew {

/// What the output of `smartctl --json --health --attributes` says of a disk. Nothing if the disk was left asleep.
std::optional<smart_reading> parse_smartctl(std::string_view output);

}  // namespace strew
