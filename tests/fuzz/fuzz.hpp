#pragma once

#include <cstdint>
#include <string_view>

#include "codec/invariant.hpp"

/// Each fuzzer defines this. Besides not crashing, it states with INVARIANT what must hold of any input.
extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size);  // NOLINT(readability-identifier-naming)

namespace strew::test {

inline std::string_view as_text(const uint8_t* data, size_t size) {
  return {reinterpret_cast<const char*>(data), size};
}

}  // namespace strew::test
