#include <algorithm>

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "actors/gateway/access/bucket_policy.hpp"
#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/json.hpp"

namespace strew::s3 {
namespace {

using nlohmann::json;

/// The last lines name what Strew does not do. Nothing is needed to enforce those, and stock policies list them.
constexpr std::string_view policy_actions =
    "AbortMultipartUpload BypassGovernanceRetention DeleteBucket DeleteBucketPolicy DeleteObject DeleteObjectTagging "
    "DeleteObjectVersion DeleteObjectVersionTagging GetBucketAcl GetBucketCORS GetBucketLocation "
    "GetBucketObjectLockConfiguration GetBucketOwnershipControls GetBucketPolicy GetBucketPolicyStatus "
    "GetBucketPublicAccessBlock GetBucketTagging GetBucketVersioning GetEncryptionConfiguration "
    "GetLifecycleConfiguration GetObject GetObjectAcl GetObjectAttributes GetObjectLegalHold GetObjectRetention "
    "GetObjectTagging GetObjectVersion GetObjectVersionAcl GetObjectVersionAttributes GetObjectVersionTagging "
    "ListBucket ListBucketMultipartUploads ListBucketVersions ListMultipartUploadParts PutBucketAcl PutBucketCORS "
    "PutBucketObjectLockConfiguration PutBucketOwnershipControls PutBucketPolicy PutBucketPublicAccessBlock "
    "PutBucketTagging PutBucketVersioning PutEncryptionConfiguration PutLifecycleConfiguration PutObject PutObjectAcl "
    "PutObjectLegalHold PutObjectRetention PutObjectTagging PutObjectVersionAcl PutObjectVersionTagging "
    "DeleteBucketWebsite GetBucketLogging GetBucketNotification GetBucketRequestPayment GetBucketWebsite "
    "GetObjectTorrent GetReplicationConfiguration PutBucketLogging PutBucketNotification PutBucketRequestPayment "
    "PutBucketWebsite PutReplicationConfiguration ReplicateDelete ReplicateObject ReplicateTags RestoreObject "
    "DeleteBucketMetadataTableConfiguration GetAccelerateConfiguration GetAnalyticsConfiguration GetBucketAbac "
    "GetBucketMetadataTableConfiguration GetIntelligentTieringConfiguration GetInventoryConfiguration "
    "GetMetricsConfiguration GetObjectVersionForReplication PutAccelerateConfiguration PutAnalyticsConfiguration "
    "PutBucketAbac PutIntelligentTieringConfiguration PutInventoryConfiguration PutMetricsConfiguration";

error flaw(std::string why) {
  return fail(errc::invalid, std::move(why));
}

result<> only_members(const json& object, std::initializer_list<std::string_view> names) {
  for (const auto& member : object.items()) {
    if (std::ranges::find(names, member.key()) == names.end())
      return flaw("it has the unknown element " + member.key());
  }
  return done{};
}

/// One scalar or a list of them, as text.
result<std::vector<std::string>> texts_of(const json& value, std::string_view name) {
  std::vector<std::string> texts;
  for (const auto& one : value.is_array() ? value : json::array({value})) {
    if (one.is_structured() || one.is_null()) return flaw(fmt::format("{} must be a string or a list of them", name));
    texts.push_back(one.is_string() ? one.get<std::string>() : one.dump());
  }
  if (texts.empty()) return flaw(fmt::format("{} is empty", name));
  return texts;
}

result<std::string> read_principal(std::string_view text, std::string& doubt) {
  constexpr std::string_view arn = "arn:aws:iam::";
  if (text == "*") return std::string(text);
  if (!text.empty() && text.find_first_of("*?$") == std::string_view::npos) {
    if (text.find_first_of(":/") == std::string_view::npos) {
      if (text.size() != root_user.size() || !from_hex(text)) {
        doubt = fmt::format("the principal {} is no canonical ID, so it matches nobody; write arn:aws:iam:::user/NAME",
                            text);
      }
      return std::string(text);
    }
    const auto [account, name] = cut(text.starts_with(arn) ? text.substr(arn.size()) : "", ':');
    if (name == "root" && !account.empty()) {
      if (account.size() != root_user.size() && parse_number(account)) {
        doubt = fmt::format("{} is an account, and matches nobody here; name a user, or *", text);
      }
      return std::string(account);
    }
    if (!account.empty() && account != own_account) {
      doubt = fmt::format("{} is a user of another account, and would be taken for this store's; leave the account out",
                          text);
    }
    if (name.starts_with("user/")) return std::string(name);
  }
  return flaw(fmt::format("the principal {} is not *, a canonical ID or arn:aws:iam:::user/NAME", text));
}

result<std::vector<std::string>> read_principals(const json& value, std::string& doubt) {
  if (value == "*") return std::vector<std::string>{"*"};
  if (!value.is_object() || value.empty()) return flaw(R"(a Principal is "*" or {"AWS": ...})");
  std::vector<std::string> principals;
  for (const auto& member : value.items()) {
    if (member.key() != "AWS" && member.key() != "CanonicalUser")
      return flaw("Strew has no principals of the kind " + member.key());
    TRY(const auto texts, texts_of(member.value(), "Principal"));
    for (const auto& text : texts) {
      TRY(principals.emplace_back(), read_principal(text, doubt));
    }
  }
  return principals;
}

result<std::vector<std::string>> read_actions(const json& value) {
  TRY(auto actions, texts_of(value, "Action"));
  for (auto& action : actions) {
    const auto lower = action == "*" ? std::string("s3:*") : lower_case(action);
    const auto pattern = lower.starts_with("s3:") ? lower.substr(3) : std::string();
    if (std::ranges::none_of(known_actions(), [&](auto name) { return wildcard_match(pattern, name); })) {
      return flaw(action + " is no action on a bucket or its objects");
    }
    action = pattern;
  }
  return actions;
}

/// Such policies often name actions of other services and stores too, which no request here ever needs.
result<std::vector<std::string>> read_session_actions(const json& value) {
  TRY(auto actions, texts_of(value, "Action"));
  for (auto& action : actions) {
    if (action != "*" && action.find(':') == std::string::npos)
      return flaw(action + " is no action; write s3:" + action);
    action = lower_case(action.starts_with("s3:") || action.starts_with("S3:") ? action.substr(3) : action);
  }
  return actions;
}

/// With no `bucket`, any will do.
result<std::vector<std::string>> read_resources(const json& value, std::string_view bucket) {
  constexpr std::string_view arn = "arn:aws:s3:::";
  TRY(auto resources, texts_of(value, "Resource"));
  for (auto& resource : resources) {
    if (resource == "*") continue;
    auto pattern = resource.starts_with(arn) ? resource.substr(arn.size()) : std::string();
    if (bucket.empty() && !resource.starts_with("arn:")) return flaw("the resource " + resource + " is no ARN");
    if (!bucket.empty() && !wildcard_match(cut(pattern, '/').first, bucket)) {
      return flaw(fmt::format("the resource {} is not {}{} or in it", resource, arn, bucket));
    }
    if (!has_known_variables(pattern)) return flaw("the resource " + resource + " has an unknown variable");
    resource = std::move(pattern);
  }
  return resources;
}

template <class Read>
result<policy_list> read_list(const json& statement, const std::string& name, Read read) {
  const bool inverted = statement.contains("Not" + name);
  if (statement.contains(name) == inverted) return flaw(fmt::format("a statement needs one of {0} and Not{0}", name));
  TRY(auto items, read(statement.at(inverted ? "Not" + name : name)));
  return policy_list{std::move(items), inverted};
}

result<> read_conditions(const json& block, std::vector<policy_condition>& into) {
  if (!block.is_object()) return flaw("a Condition must be an object");
  for (const auto& operation : block.items()) {
    if (!operation.value().is_object() || operation.value().empty()) return flaw(operation.key() + " names no key");
    for (const auto& key : operation.value().items()) {
      TRY(auto values, texts_of(key.value(), key.key()));
      TRY(into.emplace_back(), policy_condition::make(operation.key(), key.key(), std::move(values)));
    }
  }
  return done{};
}

result<policy_statement> read_statement(const json& element, std::string_view bucket) {
  if (!element.is_object()) return flaw("a statement must be an object");
  TRY_OK(only_members(element, {"Sid", "Effect", "Principal", "NotPrincipal", "Action", "NotAction", "Resource",
                                "NotResource", "Condition"}));
  const auto effect = element.value("Effect", json());
  if (effect != "Allow" && effect != "Deny") return flaw("a statement's Effect must be Allow or Deny");
  policy_statement made;
  made.allow = effect == "Allow";
  if (!bucket.empty()) {
    TRY(made.principals,
        read_list(element, "Principal", [&](const json& value) { return read_principals(value, made.doubt); }));
  } else if (element.contains("Principal") || element.contains("NotPrincipal")) {
    return flaw("a session's policy has no Principal");
  } else {
    made.principals.items = {"*"};
  }
  TRY(made.actions, read_list(element, "Action", bucket.empty() ? read_session_actions : read_actions));
  TRY(made.resources, read_list(element, "Resource", [&](const json& value) { return read_resources(value, bucket); }));
  if (made.allow && made.principals.inverted) return flaw("NotPrincipal can be used only with Deny");
  if (element.contains("Condition")) TRY_OK(read_conditions(element.at("Condition"), made.conditions));
  return made;
}

result<bucket_policy> read_policy(std::string_view text, std::string_view bucket) {
  TRY(const auto root, parse_json_object(text));
  TRY_OK(only_members(root, {"Version", "Id", "Statement"}));
  const auto version = root.value("Version", json("2008-10-17"));
  if (version != "2012-10-17" && version != "2008-10-17") return flaw("its Version must be 2012-10-17");
  if (version != "2012-10-17" && text.find("${") != std::string_view::npos)
    return flaw("variables need Version 2012-10-17");
  const auto statements = root.value("Statement", json::array());
  bucket_policy rules;
  for (const auto& one : statements.is_array() ? statements : json::array({statements})) {
    TRY(rules.emplace_back(), read_statement(one, bucket));
  }
  if (rules.empty()) return flaw("it has no Statement");
  return rules;
}

}  // namespace

result<bucket_policy> parse_bucket_policy(std::string_view text, std::string_view bucket) {
  auto rules = read_policy(text, bucket);
  if (!rules) return refuse("MalformedPolicy", fmt::format("The policy was refused: {}.", rules.error().message));
  return rules;
}

result<bucket_policy> parse_session_policy(std::string_view text) {
  auto rules = read_policy(text, "");
  if (rules) return rules;
  return refuse("MalformedPolicyDocument", fmt::format("The policy was refused: {}.", rules.error().message));
}

std::span<const std::string_view> known_actions() {
  static const auto all = lower_case(policy_actions);
  static const auto known = split_list(all, ' ');
  return known;
}

}  // namespace strew::s3
