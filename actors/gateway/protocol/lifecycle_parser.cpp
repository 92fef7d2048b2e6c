#include <fmt/core.h>

#include <set>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/limits.hpp"
#include "actors/gateway/protocol/lifecycle_rules.hpp"
#include "actors/gateway/protocol/tags.hpp"

namespace strew::s3 {
namespace {

result<uint64_t> positive_count(const xml_element& parent, std::string_view name) {
  constexpr uint64_t most = 1'000'000;
  if (parent.find(name) == nullptr) return malformed_xml(fmt::format("{} needs {}", parent.name, name));
  const uint64_t count = parse_number(parent.word(name)).value_or(0);
  if (count == 0 || count > most) return refuse("InvalidArgument", fmt::format("{} must be 1 to {}.", name, most));
  return count;
}

result<wall_time> midnight_of(const xml_element& date) {
  const auto time = parse_iso_date(trimmed(date.text));
  if (!time || *time % wall_day != 0) return refuse("InvalidArgument", "A Date must be at midnight UTC, in ISO 8601.");
  return *time;
}

result<std::string> prefix_in(const xml_element& prefix) {
  TRY_OK(prefix.allow({}));
  return prefix.text;
}

result<> read_filter(const xml_element& filter, lifecycle_rule& rule) {
  TRY_OK(filter.allow({"Prefix", "Tag*", "ObjectSizeGreaterThan", "ObjectSizeLessThan"}));
  for (const auto& child : filter.children) {
    if (child.name == "Prefix") {
      TRY(rule.prefix, prefix_in(child));
    } else if (child.name == "Tag") {
      TRY_OK(read_tag(child, rule.tags));
    } else {
      auto& bound = child.name == "ObjectSizeLessThan" ? rule.smaller_than : rule.larger_than;
      bound = parse_number(trimmed(child.text));
      if (!bound) return malformed_xml(child.name + " must be a number");
    }
  }
  return done{};
}

result<> read_scope(const xml_element& element, lifecycle_rule& rule) {
  const auto* prefix = element.find("Prefix");
  const auto* filter = element.find("Filter");
  if (prefix != nullptr && filter != nullptr) return malformed_xml("a rule has a Prefix or a Filter, not both");
  if (prefix != nullptr) {
    TRY(rule.prefix, prefix_in(*prefix));
  }
  if (filter == nullptr) return done{};
  // A prefix written straight into Filter would otherwise select the whole bucket.
  if (filter->children.size() > 1 || !trimmed(filter->text).empty()) return malformed_xml("a Filter has one element");
  const auto* all = filter->find("And");
  if (all != nullptr && all->children.empty()) return malformed_xml("And is empty");
  return read_filter(all != nullptr ? *all : *filter, rule);
}

result<> read_expiration(const xml_element& action, lifecycle_rule& rule) {
  TRY_OK(action.allow({"Days", "Date", "ExpiredObjectDeleteMarker"}));
  TRY(rule.lone_markers, action.flag("ExpiredObjectDeleteMarker"));
  if (const auto* date = action.find("Date")) {
    TRY(rule.date, midnight_of(*date));
  }
  if (action.find("Days") != nullptr) {
    TRY(rule.days, positive_count(action, "Days"));
  }
  const bool timed = rule.date || rule.days > 0;
  if (action.children.empty() || (rule.date && rule.days > 0) || (timed && rule.lone_markers)) {
    return malformed_xml("Expiration has one of Days, Date and ExpiredObjectDeleteMarker");
  }
  return done{};
}

result<> read_action(const xml_element& action, lifecycle_rule& rule) {
  if (action.name == "Expiration") return read_expiration(action, rule);
  if (action.name == "NoncurrentVersionExpiration") {
    TRY_OK(action.allow({"NoncurrentDays", "NewerNoncurrentVersions"}));
    TRY(rule.noncurrent_days, positive_count(action, "NoncurrentDays"));
    if (action.find("NewerNoncurrentVersions") == nullptr) return done{};
    TRY(rule.noncurrent_kept, positive_count(action, "NewerNoncurrentVersions"));
  } else if (action.name == "AbortIncompleteMultipartUpload") {
    TRY_OK(action.allow({"DaysAfterInitiation"}));
    TRY(rule.upload_days, positive_count(action, "DaysAfterInitiation"));
  } else {
    if (const auto* date = action.find("Date")) TRY_OK(midnight_of(*date));
    return refuse("NotImplemented", "Lifecycle transitions are not implemented; only expiry is.");
  }
  return done{};
}

result<lifecycle_rule> read_lifecycle_rule(const xml_element& element) {
  constexpr size_t longest_id = 255;
  TRY_OK(element.allow({"ID", "Status", "Prefix", "Filter", "Expiration", "NoncurrentVersionExpiration",
                        "AbortIncompleteMultipartUpload", "Transition*", "NoncurrentVersionTransition*"}));
  lifecycle_rule rule{.id = std::string(element.word("ID"))};
  if (rule.id.size() > longest_id)
    return refuse("InvalidArgument", fmt::format("A rule's ID may have {} bytes.", longest_id));
  if (element.word("Status") != "Enabled" && element.word("Status") != "Disabled") {
    return malformed_xml("a rule's Status must be Enabled or Disabled");
  }
  TRY_OK(read_scope(element, rule));
  bool acts = false;
  for (const auto& child : element.children) {
    if (child.name == "ID" || child.name == "Status" || child.name == "Prefix" || child.name == "Filter") continue;
    TRY_OK(read_action(child, rule));
    acts = true;
  }
  if (!acts) return refuse("InvalidRequest", "A rule needs at least one action.");
  if ((rule.lone_markers || rule.upload_days > 0) && (!rule.tags.empty() || rule.larger_than || rule.smaller_than)) {
    return refuse("InvalidRequest", "Delete markers and unfinished uploads cannot be filtered by tag or size.");
  }
  return rule;
}

}  // namespace

result<lifecycle_rules> parse_lifecycle(const xml_element& root) {
  TRY_OK(root.allow({"Rule*"}));
  if (root.children.empty() || root.children.size() > limits::lifecycle_rules) {
    return malformed_xml(fmt::format("it needs 1 to {} rules", limits::lifecycle_rules));
  }
  lifecycle_rules enabled;
  std::set<std::string> ids;
  for (const auto& element : root.children) {
    TRY(auto rule, read_lifecycle_rule(element));
    if (!rule.id.empty() && !ids.insert(rule.id).second)
      return refuse("InvalidArgument", "Two rules have the ID " + rule.id + ".");
    if (element.word("Status") == "Enabled") enabled.push_back(std::move(rule));
  }
  return enabled;
}

}  // namespace strew::s3
