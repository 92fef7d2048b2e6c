#pragma once

#include <caf/function_view.hpp>
#include <catch2/catch.hpp>
#include <strew/store.hpp>

namespace strew::api {

template <class T>
T value_of(caf::expected<T> outcome) {
  if (!outcome) FAIL(describe(outcome.error()));
  return std::move(*outcome);
}

template <class T>
bool failed_with(errc code, const caf::expected<T>& outcome) {
  UNSCOPED_INFO((outcome ? "it succeeded" : describe(outcome.error())));
  return !outcome && code_of(outcome.error()) == code;
}

template <class Request>
auto ask_store(const store& whom, Request request) {
  return caf::make_function_view(whom.client())(std::move(request));
}

}  // namespace strew::api
