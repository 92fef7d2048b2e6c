#pragma once

#include <string>
#include <string_view>

namespace strew {

/// `text` as one line that a terminal shows and never obeys. Control characters, marks that reverse the direction of
/// text, and bytes that are not UTF-8 become `\xNN`.
std::string printable(std::string_view text);

}  // namespace strew
