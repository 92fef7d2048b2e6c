#include "actors/gateway/access/policy_doubts.hpp"
#include "actors/gateway/http/text.hpp"

#include <algorithm>

#include <fmt/core.h>

namespace strew::s3 {
namespace {

bool mentions(std::string_view text, std::string_view part) {
  return text.find(part) != std::string_view::npos;
}

bool acts_on_objects(std::string_view action) {
  return !mentions(action, "bucket") && (mentions(action, "object") || mentions(action, "multipart") ||
                                         action.starts_with("replicate") || action.starts_with("bypass"));
}

bool has_resource_for(std::string_view action, const policy_list& resources, std::string_view bucket) {
  return resources.inverted || std::ranges::any_of(resources.items, [&](const std::string& pattern) {
           if (acts_on_objects(action)) return mentions(pattern, "*") || !cut(pattern, '/').second.empty();
           return bucket.empty() ? !pattern.empty() && !mentions(pattern, "/") : wildcard_match(pattern, bucket);
         });
}

/// Whether a request for the action can have the condition's key.
bool can_have(std::string_view action, const policy_condition& condition) {
  const auto& key = condition.key();
  if (key == "s3:prefix" || key == "s3:delimiter" || key == "s3:max-keys") return action.starts_with("listbucket");
  if (key == "s3:objectcreationoperation") return action == "putobject";
  if (key.starts_with("s3:object-lock-") || key.starts_with("s3:requestobjecttag"))
    return action.starts_with("putobject");
  if (key == "s3:x-amz-acl" || key.starts_with("s3:x-amz-grant-")) {
    return action == "putobject" || (action.starts_with("put") && action.ends_with("acl"));
  }
  if (key.starts_with("s3:x-amz-") && !mentions(key, "sha256") && !mentions(key, "customer")) {
    return action == "putobject" || (mentions(key, "copy-source") && action.starts_with("getobject"));
  }
  if (!condition.tests_existing_tags()) return true;
  return acts_on_objects(action) && action != "putobject" && action != "deleteobject" &&
         action != "deleteobjectversion" && !mentions(action, "multipart");
}

std::string doubt_about_action(std::string_view pattern, const policy_statement& statement, std::string_view bucket) {
  std::vector<std::string_view> actions;
  std::ranges::copy_if(known_actions(), std::back_inserter(actions),
                       [&](auto name) { return wildcard_match(pattern, name); });
  if (actions.empty()) {
    const bool needs_no_bucket = wildcard_match(pattern, "createbucket") || wildcard_match(pattern, "listallmybuckets");
    return needs_no_bucket || mentions(pattern, ":") ? "" : fmt::format("there is no action s3:{}", pattern);
  }
  std::erase_if(actions, [&](auto name) { return !has_resource_for(name, statement.resources, bucket); });
  if (actions.empty()) {
    return fmt::format(
        "the action s3:{} applies to none of its statement's resources; actions on objects need "
        "BUCKET/* or a key, and the others the bucket itself",
        pattern);
  }
  for (const policy_condition& condition : statement.conditions) {
    if (std::ranges::none_of(actions, [&](auto name) { return can_have(name, condition); })) {
      return fmt::format("a request for s3:{} never has the condition key {}", pattern, condition.key());
    }
  }
  return {};
}

std::string doubt_about_principal(std::string_view principal, bool denied, const registry& names) {
  constexpr std::string_view by_name = "user/";
  if (!principal.starts_with(by_name)) {
    const bool exists = principal == "*" || principal == root_user || names.key_of_user(principal) != nullptr;
    return exists || !denied ? "" : fmt::format("no user has the ID {}, so that Deny stops nobody", principal);
  }
  const auto name = principal.substr(by_name.size());
  if (const key_entry* key = names.key(name); key != nullptr && key->name != name) {
    return fmt::format("{} is an access key, where a name must be; write arn:aws:iam:::user/{}", name, key->name);
  }
  if (denied && name != root_name && std::ranges::count(names.keys(), name, &key_entry::name) == 0) {
    return fmt::format("no key has the name {}, so that Deny stops nobody", name);
  }
  return name.empty() || mentions(name, "/") ? fmt::format("no key can have the name \"{}\"", name) : "";
}

}  // namespace

std::string doubt_about(const bucket_policy& rules, std::string_view bucket, const registry& names) {
  for (const policy_statement& statement : rules) {
    if (!statement.doubt.empty()) return statement.doubt;
    for (const auto& principal : statement.principals.items) {
      auto doubt = doubt_about_principal(principal, !statement.allow && !statement.principals.inverted, names);
      if (!doubt.empty()) return doubt;
    }
    // An Allow that is of no use only leaves callers with less, which they notice.
    if (statement.allow || statement.actions.inverted) continue;
    for (const auto& pattern : statement.actions.items) {
      if (auto doubt = doubt_about_action(pattern, statement, bucket); !doubt.empty()) return doubt;
    }
  }
  return {};
}

}  // namespace strew::s3
