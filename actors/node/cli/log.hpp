#pragma once

#include "actors/runtime/platform.hpp"
#include "messages/error.hpp"

namespace strew {

/// One line per entry on standard error. `format` is text or json; `level` is debug, info, warning or error.
result<std::unique_ptr<logger>> make_stderr_log(std::string_view format, std::string_view level);

}  // namespace strew
