#pragma once

#include <cstdint>

namespace strew {

struct release {
  const char* version;
  uint8_t format_level;  ///< The highest that it can work at: see storage/format_level.hpp.
};

/// It is alone in its object file, so that the tests can link a later release out of the same code.
extern const release this_release;

}  // namespace strew
