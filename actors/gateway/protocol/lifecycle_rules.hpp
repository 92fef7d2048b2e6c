#pragma once

#include "actors/gateway/http/message.hpp"
#include "actors/gateway/protocol/xml.hpp"
#include "messages/change.hpp"
#include "storage/time.hpp"

namespace strew::s3 {

/// An enabled rule. Counts of days are zero where it has no such action.
struct lifecycle_rule {
  std::string id{};

  std::string prefix{};
  fields tags{};
  std::optional<uint64_t> larger_than{};
  std::optional<uint64_t> smaller_than{};

  uint64_t days = 0;
  std::optional<wall_time> date{};
  bool lone_markers = false;  ///< Remove a delete marker that hides nothing.
  uint64_t noncurrent_days = 0;
  uint64_t noncurrent_kept = 0;
  uint64_t upload_days = 0;
};

using lifecycle_rules = std::vector<lifecycle_rule>;

/// Checks every rule, and yields those that are enabled.
result<lifecycle_rules> parse_lifecycle(const xml_element& root);

struct expiry {
  wall_time when;
  std::string_view rule;
};

/// The soonest that a rule expires this object while it is the current version.
std::optional<expiry> expiry_of(const lifecycle_rules& rules, std::string_view key, const object& current);

/// Is shown a bucket's versions in the order of their listing, and says which are due to go.
class expiry_planner {
public:
  expiry_planner(const lifecycle_rules& rules, wall_time now) : rules_(rules), now_(now) {}

  void see_version(const listed& entry);
  void see_upload(const listed& entry);
  /// After the last entry.
  void end_listing();
  /// What has been found since the last call. Each change holds only if its version is still the one that was seen,
  /// with the same tags.
  std::vector<change> take_due() { return std::exchange(due_, {}); }

private:
  bool current_is_due(const listed& entry) const;
  bool noncurrent_is_due(const listed& entry) const;

  const lifecycle_rules& rules_;
  wall_time now_;
  std::optional<std::string> key_;
  wall_time replaced_ = 0;  ///< When the version before this one in the listing was written.
  uint64_t newer_noncurrent_ = 0;
  std::optional<change> marker_;  ///< Due, unless the next entry shows that it hides a version.
  std::vector<change> due_;
};

}  // namespace strew::s3
