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
  const auto is_action = [&](const std::string& pattern) { return wildcard_match(pattern, action, question.spent); };
  const auto is_resource = [&](const std::string& pattern) {
    return policy_pattern_matches(pattern, question.resource, question.context, question.spent);
  };
  const auto holds = [&](const policy_condition& condition) {
    if (question.old_tags && condition.tests_existing_tags()) return !statement.allow;
    return condition.holds(question.context, question.spent);
  };
  return covers(statement.principals, is_caller) && covers(statement.actions, is_action) &&
         covers(statement.resources, is_resource) && std::ranges::all_of(statement.conditions, holds);
}

}  // namespace

verdict evaluate(const bucket_policy& rules, const policy_question& question) {
  const auto action = lower_case(question.action);
  constexpr size_t steps_for_a_principal = 30;
  auto found = verdict::silent;
  for (const auto& statement : rules) {
    question.spent.spend(statement.principals.items.size() * steps_for_a_principal);
    const bool applied = applies(statement, question, action);
    if (question.spent.exhausted() || (applied && !statement.allow)) return verdict::denied;
    if (applied) found = verdict::allowed;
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
