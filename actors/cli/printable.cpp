#include "actors/cli/printable.hpp"

#include <fmt/core.h>

#include <boost/locale/utf.hpp>

namespace strew {
namespace {

bool shows_as_itself(uint32_t point) {
  const bool control = point < 0x20 || (point >= 0x7f && point < 0xa0);
  const bool layout = (point >= 0x2028 && point <= 0x202e) || (point >= 0x2066 && point <= 0x2069);
  return boost::locale::utf::is_valid_codepoint(point) && !control && !layout;
}

}  // namespace

std::string printable(std::string_view text) {
  std::string shown;
  for (const auto* next = text.begin(); next != text.end();) {
    const auto* first = next;
    if (shows_as_itself(boost::locale::utf::utf_traits<char>::decode(next, text.end()))) {
      shown.append(first, next);
    } else {
      shown += fmt::format("\\x{:02x}", static_cast<unsigned char>(*first));
      next = first + 1;
    }
  }
  return shown;
}

}  // namespace strew
