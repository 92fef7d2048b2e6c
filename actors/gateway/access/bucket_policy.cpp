#include "actors/gateway/access/bucket_policy.hpp"

#include <algorithm>

#include "actors/gateway/http/text.hpp"

namespace strew::s3 {
namespace {

template <class Test>
bool covers(const policy_list& list, Test test) {
  return std::ranges::any_of(list.items, test) != list.inverted;
}

bool applies(const policy_statement& statement, const policy_question& question, std::string_view action) {
  const auto& caller = question.caller;
  const auto is_caller = [&](const std::string& principal) {
    return principal == "*" || caller.is(principal) || (!caller.anonymous() && principal == "user/" + caller.name);
  };
  const auto is_action = [&](const std::string& pattern) { return wildcard_match(pattern, action); };
  const auto is_resource = [&](const std::string& pattern) {
    return policy_pattern_matches(pattern, question.resource, question.context);
  };
  const auto holds = [&](const policy_condition& condition) {
    if (question.old_tags && condition.tests_existing_tags()) return !statement.allow;
    return condition.holds(question.context);
  };
  return covers(statement.principals, is_caller) && covers(statement.actions, is_action) &&
         covers(statement.resources, is_resource) && std::ranges::all_of(statement.conditions, holds);
}

}  // namespace

verdict evaluate(const bucket_policy& rules, const policy_question& question) {
  const auto action = lower_case(question.action);
  auto found = verdict::silent;
  for (const auto& statement : rules) {
    if (!applies(statement, question, action)) continue;
    if (!statement.allow) return verdict::denied;
    found = verdict::allowed;
  }
  return found;
}

bool is_public(const bucket_policy& rules) {
  return std::ranges::any_of(rules, [](const policy_statement& statement) {
    return statement.allow && covers(statement.principals, [](const std::string& one) { return one == "*"; }) &&
           std::ranges::none_of(statement.conditions, &policy_condition::confines);
  });
}

}  // namespace strew::s3
