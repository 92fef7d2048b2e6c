#pragma once

// Include this before any of Cap'n Proto's headers. Under C++20, version 0.9 leaves these comparisons to be rewritten
// by the compiler, which Clang, and so clang-tidy, rightly refuses to do.

#include <kj/string.h>

#ifdef __clang__
namespace kj {

template <class Other, class = EnableIf<isSameType<Other, StringPtr>()>>
bool operator==(const char* text, const Other& other) {
  return other.operator==(StringPtr(text));
}

template <class Other, class = EnableIf<isSameType<Other, StringPtr>()>>
bool operator!=(const char* text, const Other& other) {
  return other.operator!=(StringPtr(text));
}

}  // namespace kj
#endif
