#include "actors/gateway/access/policy_condition.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>

#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/ip_network.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew::s3 {
namespace {

constexpr std::string_view existing_tag_key = "s3:existingobjecttag/";

std::string normal_key(std::string_view key) {
  const size_t name_end = std::min(key.find('/'), key.size());
  return lower_case(key.substr(0, name_end)).append(key.substr(name_end));
}

bool is_known_key(std::string_view key) {
  static const auto plain = split_list(
      "aws:currenttime aws:epochtime aws:principalisawsservice aws:principaltype aws:referer aws:securetransport "
      "aws:sourceip aws:useragent aws:userid aws:username aws:viaawsservice s3:authtype s3:delimiter s3:if-match "
      "s3:if-none-match s3:max-keys s3:object-lock-legal-hold s3:object-lock-mode "
      "s3:object-lock-remaining-retention-days s3:object-lock-retain-until-date s3:objectcreationoperation s3:prefix "
      "s3:requestobjecttagkeys s3:signatureage s3:signatureversion s3:tlsversion s3:versionid s3:x-amz-content-sha256",
      ' ');
  return std::ranges::find(plain, key) != plain.end() || key.starts_with(existing_tag_key) ||
         key.starts_with("s3:requestobjecttag/") || (key.starts_with("s3:") && is_header_key(key.substr(3)));
}

/// With `literal`, what variables bring is marked so that it is no wildcard.
std::optional<std::string> expand_variables(std::string_view text, const fields& context, bool literal, effort& spent) {
  std::string out;
  spent.spend(text.size());
  while (!text.empty()) {
    const size_t end = text.starts_with("${") ? text.find('}') : std::string_view::npos;
    if (end == std::string_view::npos) {
      if (literal && text.front() == '\\') out += '\\';
      out += text.front();
      text.remove_prefix(1);
      continue;
    }
    const auto name = normal_key(text.substr(2, end - 2));
    const auto* value = name == "*" || name == "?" || name == "$" ? &name : context.find(name);
    if (value == nullptr || spent.exhausted()) return std::nullopt;
    spent.spend(4 * value->size());
    for (const char letter : *value) {
      if (literal && (letter == '*' || letter == '?' || letter == '\\')) out += '\\';
      out += letter;
    }
    text.remove_prefix(end + 1);
  }
  return out;
}

std::optional<double> parse_quantity(std::string_view text, bool date) {
  if (const auto time = parse_iso_date(text); date && time) return static_cast<double>(*time) / wall_second;
  double value = 0;
  const char* end = text.data() + text.size();
  const auto parsed = std::from_chars(text.data(), end, value, std::chars_format::fixed);
  if (parsed.ec != std::errc() || parsed.ptr != end || text.find_first_of("nN") != std::string_view::npos) {
    return std::nullopt;
  }
  return value;
}

}  // namespace

bool is_header_key(std::string_view header) {
  static const auto names = split_list(
      "acl copy-source grant-full-control grant-read grant-read-acp grant-write grant-write-acp metadata-directive "
      "server-side-encryption server-side-encryption-aws-kms-key-id server-side-encryption-customer-algorithm "
      "storage-class website-redirect-location",
      ' ');
  return header.starts_with("x-amz-") && std::ranges::find(names, header.substr(6)) != names.end();
}

bool has_known_variables(std::string_view text) {
  for (size_t start = text.find("${"); start != std::string_view::npos; start = text.find("${", start + 2)) {
    const size_t end = text.find('}', start);
    const auto name = normal_key(text.substr(start + 2, end - start - 2));
    if (end == std::string_view::npos || (name != "*" && name != "?" && name != "$" && !is_known_key(name)))
      return false;
  }
  return true;
}

bool policy_pattern_matches(std::string_view pattern, std::string_view text, const fields& context, effort& spent) {
  if (pattern.find('$') == std::string_view::npos && pattern.find('\\') == std::string_view::npos) {
    return wildcard_match(pattern, text, spent);
  }
  const auto expanded = expand_variables(pattern, context, true, spent);
  return expanded && wildcard_match(*expanded, text, spent);
}

result<> policy_condition::read_operator(std::string_view name) {
  struct known {
    std::string_view name;
    comparison how;
    bool negated = false;
    unsigned orders = equal;
  };
  using enum comparison;
  static constexpr auto operators = std::to_array<known>({
      {"StringEquals", text},
      {"StringNotEquals", text, true},
      {"StringEqualsIgnoreCase", caseless},
      {"StringNotEqualsIgnoreCase", caseless, true},
      {"StringLike", pattern},
      {"StringNotLike", pattern, true},
      {"NumericEquals", number},
      {"NumericNotEquals", number, true},
      {"NumericLessThan", number, false, less},
      {"NumericLessThanEquals", number, false, less | equal},
      {"NumericGreaterThan", number, false, greater},
      {"NumericGreaterThanEquals", number, false, greater | equal},
      {"DateEquals", date},
      {"DateNotEquals", date, true},
      {"DateLessThan", date, false, less},
      {"DateLessThanEquals", date, false, less | equal},
      {"DateGreaterThan", date, false, greater},
      {"DateGreaterThanEquals", date, false, greater | equal},
      {"Bool", flag},
      {"IpAddress", address},
      {"NotIpAddress", address, true},
      {"Null", null},
  });
  constexpr std::string_view optional_mark = "IfExists";
  auto [set, base] = cut(name, ':');
  if (set == "ForAnyValue" || set == "ForAllValues") {
    quantifier_ = set == "ForAnyValue" ? quantifier::any_value : quantifier::all_values;
  } else {
    base = name;
  }
  if_exists_ = base.ends_with(optional_mark);
  if (if_exists_) base.remove_suffix(optional_mark.size());
  const auto* found = std::ranges::find(operators, base, &known::name);
  if (found == operators.end() || (found->how == null && base != name)) {
    return fail(errc::invalid, fmt::format("Strew cannot enforce the operator {}", name));
  }
  comparison_ = found->how;
  negated_ = found->negated;
  orders_ = found->orders;
  return done{};
}

bool policy_condition::accepts(const std::string& value) const {
  using enum comparison;
  if (comparison_ == number || comparison_ == date) return parse_quantity(value, comparison_ == date).has_value();
  if (comparison_ == flag || comparison_ == null) return lower_case(value) == "true" || lower_case(value) == "false";
  return comparison_ == address ? parse_network(value).has_value() : has_known_variables(value);
}

result<policy_condition> policy_condition::make(std::string_view operation, std::string_view key,
                                                std::vector<std::string> values) {
  policy_condition made;
  TRY_OK(made.read_operator(operation));
  made.key_ = normal_key(key);
  if (!is_known_key(made.key_))
    return fail(errc::invalid, fmt::format("Strew cannot enforce the condition key {}", key));
  for (const auto& value : values) {
    if (!made.accepts(value)) return fail(errc::invalid, fmt::format("{} cannot compare with {}", operation, value));
  }
  made.values_ = std::move(values);
  return made;
}

bool policy_condition::matches(std::string_view actual, const std::string& wanted, const fields& context,
                               effort& spent) const {
  using enum comparison;
  constexpr size_t steps_to_parse = 100;
  if (spent.exhausted()) return false;
  if (comparison_ == pattern) return policy_pattern_matches(wanted, actual, context, spent);
  if (comparison_ != text && comparison_ != caseless) spent.spend(steps_to_parse + actual.size());
  if (comparison_ == address) {
    const auto network = parse_network(wanted);
    const auto peer = parse_network(actual);
    return network && peer && network->contains(*peer);
  }
  if (comparison_ == number || comparison_ == date) {
    const auto left = parse_quantity(actual, comparison_ == date);
    const auto right = parse_quantity(wanted, comparison_ == date);
    if (!left || !right) return false;
    if (*left < *right) return (orders_ & less) != 0;
    return (orders_ & (*left > *right ? greater : equal)) != 0;
  }
  const auto expanded = expand_variables(wanted, context, false, spent);
  return expanded && (comparison_ == text ? *expanded == actual : equal_ignoring_case(*expanded, actual));
}

bool policy_condition::holds(const fields& context, effort& spent) const {
  const auto listed = [&](std::string_view actual) {
    return std::ranges::any_of(values_, [&](const auto& wanted) { return matches(actual, wanted, context, spent); });
  };
  if (comparison_ == comparison::null) return listed(context.has(key_) ? "false" : "true");
  if (if_exists_ && !context.has(key_)) return true;
  // A plain negation means that no value matches, which is also so when the key is absent.
  const bool all = quantifier_ == quantifier::all_values || (quantifier_ == quantifier::none && negated_);
  for (const auto& [key, actual] : context) {
    if (key == key_ && (listed(actual) != negated_) != all) return !all;
  }
  return all;
}

bool policy_condition::confines() const {
  if (negated_ || if_exists_ || quantifier_ == quantifier::all_values) return false;
  return std::ranges::all_of(values_, [&](const std::string& value) {
    if (comparison_ == comparison::address && key_ == "aws:sourceip") {
      const auto network = parse_network(value);
      return network && network->bits >= (network->v6 ? 32 : 8);
    }
    return comparison_ <= comparison::pattern && (key_ == "aws:userid" || key_ == "aws:username") &&
           value.find_first_of("*?$") == std::string::npos && !equal_ignoring_case(value, "anonymous");
  });
}

bool policy_condition::tests_existing_tags() const {
  return key_.starts_with(existing_tag_key);
}

}  // namespace strew::s3
