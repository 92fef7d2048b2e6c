#pragma once

// What an operator can tell the store to do about its policies. Any service may call these. Each returns once the order
// is recorded; the monitors then carry it out.

#include "actors/framework/service.hpp"
#include "codec/policy.hpp"
#include "storage/placement.hpp"

namespace strew {

task<> order_new_policy(service& self, std::string name, policy shape);
task<> order_widening(service& self, std::string name, policy shape);

/// What a conversion changes.
struct conversion_effect {
  policy from{};
  loss_limits before{};
  loss_limits after{};
  bool lowers = false;  ///< The data will survive less in some respect.
  // Estimates of what the policy's groups hold on the drives, history and garbage included.
  uint64_t stored_bytes = 0;
  uint64_t stored_bytes_after = 0;
};

enum class conversion_terms : uint8_t { only_describe, unless_weaker, even_if_weaker };

/// Refused if the result would not fit on the drives.
task<conversion_effect> order_conversion(service& self, std::string name, policy shape, conversion_terms terms);

/// Refused while a bucket has the policy, or the drives hold objects under it.
task<> order_policy_removal(service& self, std::string name);

}  // namespace strew
