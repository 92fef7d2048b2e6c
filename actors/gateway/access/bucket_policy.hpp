#pragma once

#include <span>
#include "actors/gateway/access/policy_condition.hpp"
#include "actors/gateway/auth/identity.hpp"

namespace strew::s3 {

/// What an element such as Action, or its twin NotAction, lists.
struct policy_list {
  std::vector<std::string> items;
  bool inverted = false;
};

struct policy_statement {
  bool allow = false;
  policy_list principals;  ///< `*`, a canonical ID, or `user/NAME`.
  policy_list actions;     ///< Patterns in lower case, without `s3:`.
  policy_list resources;   ///< Patterns for BUCKET or BUCKET/KEY.
  std::vector<policy_condition> conditions;
  std::string doubt;  ///< Why a principal, as it was written, is not who it is taken for.
};

using bucket_policy = std::vector<policy_statement>;

/// Fails with MalformedPolicy, saying why, unless every element of the policy can be enforced on this bucket.
result<bucket_policy> parse_bucket_policy(std::string_view text, std::string_view bucket);

/// The same for the policy of temporary credentials, which has no principals and may name any bucket.
result<bucket_policy> parse_session_policy(std::string_view text);

/// In lower case, without `s3:`.
std::span<const std::string_view> known_actions();

/// In ARNs this account, and the empty one, are the store.
constexpr std::string_view own_account = "000000000000";

enum class verdict : uint8_t { silent, allowed, denied };

struct policy_question {
  const identity& caller;
  std::string_view action;  ///< Without `s3:`.
  std::string_view resource;
  const fields& context;
  effort& spent;          ///< Past its bound, all is denied.
  bool old_tags = false;  ///< The object's present tags are unknown: what tests them denies, or does not allow.
};

verdict evaluate(const bucket_policy& rules, const policy_question& question);

/// Whether it allows something to everyone, with no condition that confines who or where they are.
bool is_public(const bucket_policy& rules);

}  // namespace strew::s3
