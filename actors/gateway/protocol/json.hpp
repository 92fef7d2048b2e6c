#pragma once

#include <nlohmann/json_fwd.hpp>
#include <string_view>

#include "messages/error.hpp"

namespace strew {

/// Fails with `invalid` unless the text is a JSON object of bounded depth in which no member is repeated.
result<nlohmann::json> parse_json_object(std::string_view text);

}  // namespace strew
