#pragma once

// The Condition element of bucket policies, and the variables that policies may use.
//
// A request's context is its condition keys with their values. Keys are in lower case, but for a tag's name after the
// slash. A key with several values is repeated.

#include "actors/gateway/http/message.hpp"
#include "actors/gateway/http/wildcard.hpp"
#include "messages/error.hpp"

namespace strew::s3 {

/// Keys that are just a header of the request: `s3:` and its name.
bool is_header_key(std::string_view header);

class policy_condition {
public:
  /// Fails, saying why, if the operator, the key or a value is one that cannot be enforced.
  static result<policy_condition> make(std::string_view operation, std::string_view key,
                                       std::vector<std::string> values);

  bool holds(const fields& context, effort& spent) const;
  /// Whether only certain callers or networks can meet it, so that a statement with it is not public.
  bool confines() const;
  bool tests_existing_tags() const;
  const std::string& key() const { return key_; }

private:
  enum class comparison : uint8_t { text, caseless, pattern, number, date, flag, address, null };
  enum class quantifier : uint8_t { none, any_value, all_values };
  enum order : uint8_t { less = 1, equal = 2, greater = 4 };

  result<> read_operator(std::string_view name);
  bool accepts(const std::string& value) const;
  bool matches(std::string_view actual, const std::string& wanted, const fields& context, effort& spent) const;

  comparison comparison_ = comparison::text;
  quantifier quantifier_ = quantifier::none;
  unsigned orders_ = equal;
  bool negated_ = false;
  bool if_exists_ = false;
  std::string key_;
  std::vector<std::string> values_;
};

/// Whether every ${variable} in the text is one that a request can have.
bool has_known_variables(std::string_view text);
/// Matches a pattern with `*`, `?` and variables. A variable that the request lacks matches nothing.
bool policy_pattern_matches(std::string_view pattern, std::string_view text, const fields& context, effort& spent);

}  // namespace strew::s3
