#pragma once

#include <catch2/catch.hpp>

#include "messages/error.hpp"

namespace strew::test {

/// The value, or a failed test that shows the error.
template <class T>
T must(result<T> outcome) {
  if (!outcome) FAIL(outcome.error().message);
  return std::move(*outcome);
}

}  // namespace strew::test
