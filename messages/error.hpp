#pragma once

#include <cstdint>
#include <optional>
#include <string>
#include <utility>
#include <vector>

#include "codec/invariant.hpp"

namespace strew {

/// Why something failed. The numbers cross the network: add to the end, and change none.
enum class errc : uint16_t {
  internal = 0,
  invalid = 1,  ///< The request itself is wrong.
  not_implemented = 2,
  unavailable = 3,  ///< Too few drives or nodes answer. A change may or may not have been made.
  timeout = 4,      ///< No answer. The request may still be carried out.
  overloaded = 5,   ///< A bound was reached. Nothing was done; try again later.
  io = 6,
  corrupt = 7,
  newer_format = 8,
  full = 9,
  not_found = 10,  ///< Of what has no code of its own: a file, slice, drive, snapshot.
  exists = 11,
  conflict = 12,  ///< Something changed meanwhile. Nothing was done.
  locked = 13,    ///< A drive or port is in use.
  denied = 14,
  wrong_drive = 15,  ///< The unit does not hold that drive now.
  fenced = 16,       ///< A higher epoch owns the record.
  released = 17,     ///< The record moved to other members, or was removed.
  uncertain = 18,    ///< The record's newest revision is not known to be committed.
  unreadable = 19,   ///< Too few good slices are within reach.
  expired = 20,      ///< A handle, stamp or version is too old.
  no_such_bucket = 21,
  no_such_key = 22,
  no_such_version = 23,
  no_such_upload = 24,
  no_such_policy = 25,
  invalid_part = 26,
  not_empty = 27,
  precondition_failed = 28,
  retained = 29,  ///< Object lock forbids it.
  over_quota = 30,
  read_only = 31,
  lost = 32,     ///< Unreadable, and no drive that is expected back could change that.
  no_room = 33,  ///< The bucket cannot record a change until some of it has been reclaimed.
};

struct error {
  errc code = errc::internal;
  std::string message;  ///< What happened, to what, and what to do next.
  /// Named values for a program to read. They do not leave the process.
  std::vector<std::pair<std::string, std::string>> details{};

  bool operator==(const error&) const = default;
};

inline error fail(errc code, std::string message) {
  return {code, std::move(message)};
}

/// The value of an operation that yields none.
struct done {};

/// A value, or the reason why there is none.
template <class T = done>
class [[nodiscard]] result {
public:
  template <class From = T>
    requires(std::is_convertible_v<From, T> && !std::is_same_v<std::remove_cvref_t<From>, result>)
  result(From&& value) : value_(std::in_place, std::forward<From>(value)) {}
  result(strew::error failure) : error_(std::move(failure)) {}

  bool ok() const { return value_.has_value(); }
  explicit operator bool() const { return ok(); }
  bool is(errc code) const { return !ok() && error_.code == code; }

  T& operator*() & { return *get(); }
  const T& operator*() const& { return *get(); }
  T&& operator*() && { return std::move(*get()); }
  T* operator->() { return get(); }
  const T* operator->() const { return get(); }

  const strew::error& error() const {
    INVARIANT(!ok());
    return error_;
  }

private:
  T* get() { return const_cast<T*>(std::as_const(*this).get()); }
  const T* get() const {
    if (!value_) invariant_broken(error_.message.c_str(), __FILE__, __LINE__);
    return &*value_;
  }

  std::optional<T> value_;
  strew::error error_;
};

}  // namespace strew

#define STREW_JOIN_NOW(a, b) a##b
#define STREW_JOIN(a, b) STREW_JOIN_NOW(a, b)
// NOLINTBEGIN(bugprone-macro-parentheses): the arguments are declarations and keywords
#define STREW_TRY(leave, name, target, ...) \
  auto name = __VA_ARGS__;                  \
  if (!name) leave name.error();            \
  target = std::move(*name)
#define STREW_OK(leave, ...)                                            \
  do {                                                                  \
    if (auto checked_ = __VA_ARGS__; !checked_) leave checked_.error(); \
  } while (false)
// NOLINTEND(bugprone-macro-parentheses)

/// `TRY(auto value, call())` takes a result's value or returns its error. It is several statements: mind the braces.
#define TRY(target, ...) STREW_TRY(return, STREW_JOIN(tried_, __COUNTER__), target, __VA_ARGS__)
/// `TRY_OK(call())` returns a result's error, if it has one.
#define TRY_OK(...) STREW_OK(return, __VA_ARGS__)
/// The same two in a coroutine.
#define CO_TRY(target, ...) STREW_TRY(co_return, STREW_JOIN(tried_, __COUNTER__), target, __VA_ARGS__)
#define CO_OK(...) STREW_OK(co_return, __VA_ARGS__)
