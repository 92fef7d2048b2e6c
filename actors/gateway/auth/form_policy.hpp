#pragma once

// The signed policy of a browser upload, which limits what its form may say.

#include "actors/gateway/auth/authenticate.hpp"

namespace strew::s3 {

/// The claim in a form's fields. Its signature covers only the policy.
result<claim> read_form_claim(const fields& form);
result<> verify_form_claim(const claim& made, access_key& key, const fields& form);

struct size_bounds {
  uint64_t least = 0;
  uint64_t most = UINT64_MAX;
};

/// Holds the form, with its `bucket` field set to the real one, to the policy: every condition must be met, and every
/// field must have a condition. Yields what the file's size may be.
result<size_bounds> check_form_policy(std::string_view policy_text, const fields& form, wall_time now);

}  // namespace strew::s3
