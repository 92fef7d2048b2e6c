#pragma once

// The admin API: JSON under `/-/`, signed with SigV4 by an admin key. A feature is one file of handlers, declared in
// `handlers.hpp` and listed in `routes.cpp`.
//
// A handler's value is sent with status 200. Its error is sent as {"error": CODE, "message": TEXT} with a 4xx or 5xx.

#include <nlohmann/json_fwd.hpp>
#include <span>

#include "actors/framework/service.hpp"
#include "actors/gateway/gateway.hpp"

namespace strew {

using json = nlohmann::json;

/// A request that has been authenticated. It outlives its handler.
struct admin_request {
  /// An object: the members of the JSON body, if there is one, and the query parameters as strings.
  const json& input;
  const gateway_settings& settings;
  std::string caller{};  ///< The name of the key that signed it.

  bool has(std::string_view name) const;
  /// These fail with `invalid`, naming the member, if it is missing or of another type. Strings such as "12" and
  /// "true" count as numbers and flags, since query parameters have no other form.
  result<std::string> text(std::string_view name) const;
  result<uint64_t> number(std::string_view name) const;
  /// False if it is missing.
  result<bool> flag(std::string_view name) const;
};

struct admin_route {
  std::string_view method;
  std::string_view path;  ///< After `/-/`.
  task<json> (*handler)(service& self, const admin_request& request);
  /// All that it takes, between commas. Any other is refused, since a misspelt `dry_run` must not act. Not given for
  /// routes that only read, nor for those of release 0.1.0, which ignored other names and so must go on doing that.
  std::optional<std::string_view> parameters{};
};

std::span<const admin_route> admin_routes();

}  // namespace strew
