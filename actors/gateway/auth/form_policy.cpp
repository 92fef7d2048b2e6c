#include "actors/gateway/auth/form_policy.hpp"

#include <algorithm>

#include <fmt/core.h>

#include <nlohmann/json.hpp>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/json.hpp"

namespace strew::s3 {
namespace {

struct form_condition {
  std::string field;
  std::string value;
  bool prefix = false;
};

struct form_policy {
  wall_time expires = 0;
  std::vector<form_condition> conditions;
  size_bounds size;
};

error invalid_form_policy(std::string_view why) {
  return refuse("InvalidPolicyDocument", fmt::format("The form's policy is not valid: {}.", why));
}

std::string scalar_text(const nlohmann::json& value) {
  return value.is_string() ? value.get<std::string>() : value.dump();
}

result<> read_form_condition(const nlohmann::json& item, form_policy& into) {
  if (item.is_object() && item.size() == 1 && item.front().is_primitive()) {
    into.conditions.push_back({lower_case(item.begin().key()), scalar_text(item.front())});
    return done{};
  }
  if (!item.is_array() || item.size() != 3) return invalid_form_policy("a condition is one pair or a list of three");
  const auto operation = lower_case(scalar_text(item[0]));
  const auto first = scalar_text(item[1]);
  const auto second = scalar_text(item[2]);
  if (operation == "content-length-range") {
    const auto least = parse_number(first);
    const auto most = parse_number(second);
    if (!least || !most) return invalid_form_policy("content-length-range takes two sizes");
    into.size = {std::max(into.size.least, *least), std::min(into.size.most, *most)};
  } else if ((operation == "eq" || operation == "starts-with") && first.starts_with('$')) {
    into.conditions.push_back({lower_case(first.substr(1)), second, operation != "eq"});
  } else {
    return invalid_form_policy("a condition is eq or starts-with on a $field, or content-length-range");
  }
  return done{};
}

result<form_policy> parse_form_policy(std::string_view text) {
  const auto parsed = parse_json_object(text);
  if (!parsed) return invalid_form_policy(parsed.error().message);
  const auto expiration = parsed->find("expiration");
  const auto conditions = parsed->find("conditions");
  if (parsed->size() != 2 || expiration == parsed->end() || conditions == parsed->end() || !conditions->is_array()) {
    return invalid_form_policy("it must have just an expiration and a list of conditions");
  }
  const auto expires = parse_iso_date(scalar_text(*expiration));
  if (!expires) return invalid_form_policy("its expiration must be like 2030-01-31T14:05:00Z");
  form_policy made;
  made.expires = *expires;
  for (const auto& item : *conditions) TRY_OK(read_form_condition(item, made));
  return made;
}

bool is_met(const form_condition& condition, std::string_view value) {
  if (!condition.prefix) return value == condition.value;
  // A browser obeys the last type of a list, so each must pass.
  const auto starts_well = [&](std::string_view one) { return one.starts_with(condition.value); };
  return starts_well(value) &&
         (condition.field != "content-type" || std::ranges::all_of(split_list(value, ','), starts_well));
}

bool needs_no_condition(std::string_view field) {
  return field == "policy" || field == "signature" || field == "awsaccesskeyid" || field == "x-amz-signature" ||
         field.starts_with("x-ignore-") || field.starts_with("x-amz-checksum-");
}

}  // namespace

result<claim> read_form_claim(const fields& form) {
  const auto incomplete = [](std::string_view needed) {
    return refuse("InvalidArgument", fmt::format("A signed form needs valid fields named policy, {}.", needed));
  };
  if (form.has("x-amz-credential") || form.has("x-amz-signature")) {
    v4_claim made{.signature = std::string(form.get("x-amz-signature"))};
    if (!form.has("policy") || form.get("x-amz-algorithm") != v4_algorithm || made.signature.empty() ||
        !read_v4_credential(form.get("x-amz-credential"), made) || made.is_for_sts()) {
      return incomplete("x-amz-algorithm, x-amz-credential and x-amz-signature");
    }
    return claim(std::move(made));
  }
  if (!form.has("awsaccesskeyid") && !form.has("signature") && !form.has("policy")) return claim();
  if (!form.has("awsaccesskeyid") || !form.has("signature") || !form.has("policy")) {
    return incomplete("AWSAccessKeyId and signature");
  }
  return claim(
      v2_claim{.access_key = std::string(form.get("awsaccesskeyid")), .signature = std::string(form.get("signature"))});
}

result<> verify_form_claim(const claim& made, access_key& key, const fields& form) {
  const auto text = form.get("policy");
  const auto* v4 = std::get_if<v4_claim>(&made);
  const auto* v2 = std::get_if<v2_claim>(&made);
  if (v4 != nullptr &&
      equal_secrets(to_hex(hmac(hash_kind::sha256, key.signing_key(v4->scope), text)), v4->signature)) {
    return done{};
  }
  if (v2 != nullptr && equal_secrets(to_base64(hmac(hash_kind::sha1, key.secret(), text)), v2->signature))
    return done{};
  return wrong_signature(*claimed_key(made), std::string(form.get(v4 != nullptr ? "x-amz-signature" : "signature")));
}

result<size_bounds> check_form_policy(std::string_view policy_text, const fields& form, wall_time now) {
  const auto denied = [](const std::string& why) {
    return refuse("AccessDenied", "Invalid according to Policy: " + why);
  };
  TRY(const auto rules, parse_form_policy(policy_text));
  if (now >= rules.expires) return denied("Policy expired.");
  for (const auto& condition : rules.conditions) {
    if (!is_met(condition, form.get(condition.field)))
      return denied("the field " + condition.field + " fails its condition.");
  }
  for (const auto& [field, value] : form) {
    if (!needs_no_condition(field) &&
        std::ranges::find(rules.conditions, field, &form_condition::field) == rules.conditions.end()) {
      return denied("the field " + field + " has no condition.");
    }
  }
  return rules.size;
}

}  // namespace strew::s3
