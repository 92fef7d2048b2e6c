#include "actors/gateway/protocol/retention.hpp"

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew::s3 {
namespace {

result<retention> parse_mode(std::string_view name) {
  if (name == name_of(retention::governance)) return retention::governance;
  if (name == name_of(retention::compliance)) return retention::compliance;
  return malformed_xml("Mode must be GOVERNANCE or COMPLIANCE");
}

result<object_lock> retention_until(std::string_view mode, std::string_view date, wall_time now) {
  object_lock lock;
  TRY(lock.mode, parse_mode(mode));
  const auto until = parse_iso_date(date);
  if (!until) return malformed_xml("RetainUntilDate must be like 2030-01-31T14:05:00Z");
  if (*until <= now) return refuse("InvalidArgument", "The retain until date must be in the future.");
  lock.until = *until;
  return lock;
}

}  // namespace

std::string_view name_of(retention mode) {
  return mode == retention::compliance ? "COMPLIANCE" : "GOVERNANCE";
}

wall_time default_retention::until(wall_time now) const {
  const std::chrono::sys_days today{std::chrono::days(now / wall_day)};
  // The 29th of February in a year without one becomes the 1st of March.
  const std::chrono::sys_days later(std::chrono::year_month_day(today) + std::chrono::years(years));
  return whole_seconds(now) + ((later - today).count() + static_cast<wall_time>(days)) * wall_day;
}

result<default_retention> parse_lock_configuration(const xml_element& root) {
  constexpr uint64_t most_years = 100;
  TRY_OK(root.allow({"ObjectLockEnabled", "Rule"}));
  if (root.word("ObjectLockEnabled") != "Enabled") return malformed_xml("ObjectLockEnabled must be Enabled");
  default_retention made;
  const auto* rule = root.find("Rule");
  if (rule == nullptr) return made;
  const auto* period = rule->find("DefaultRetention");
  if (period == nullptr || period->children.size() != 2) return malformed_xml("a Rule needs a Mode, and Days or Years");
  TRY_OK(period->allow({"Mode", "Days", "Years"}));
  TRY(made.mode, parse_mode(period->word("Mode")));
  made.days = parse_number(period->word("Days")).value_or(0);
  made.years = parse_number(period->word("Years")).value_or(0);
  if (made.days + made.years == 0 || made.years > most_years || made.days > most_years * 365) {
    return refuse("InvalidRetentionPeriod", "The default retention must be from one day to 100 years.");
  }
  return made;
}

result<object_lock> parse_retention(const xml_element& root, wall_time now) {
  TRY_OK(root.allow({"Mode", "RetainUntilDate"}));
  if (root.children.empty()) return object_lock{};
  return retention_until(root.word("Mode"), root.word("RetainUntilDate"), now);
}

result<bool> parse_legal_hold(std::string_view status) {
  if (status != "ON" && status != "OFF") return malformed_xml("Status must be ON or OFF");
  return status == "ON";
}

result<std::optional<object_lock>> lock_from_headers(const fields& headers, wall_time now) {
  const auto mode = headers.get("x-amz-object-lock-mode");
  const auto date = headers.get("x-amz-object-lock-retain-until-date");
  const auto hold = headers.get("x-amz-object-lock-legal-hold");
  if (mode.empty() && date.empty() && hold.empty()) return std::nullopt;
  auto lock = mode.empty() && date.empty() ? result<object_lock>(object_lock{}) : retention_until(mode, date, now);
  const auto held = parse_legal_hold(hold.empty() ? "OFF" : hold);
  if (!lock || !held) {
    return refuse("InvalidArgument",
                  "x-amz-object-lock-mode (GOVERNANCE or COMPLIANCE) and a future x-amz-object-lock-retain-until-date "
                  "go together, and x-amz-object-lock-legal-hold is ON or OFF.");
  }
  lock->legal_hold = *held;
  return *lock;
}

}  // namespace strew::s3
