#pragma once

#include "actors/gateway/access/authorize.hpp"
#include "actors/gateway/fault.hpp"
#include "actors/gateway/protocol/cors.hpp"
#include "actors/gateway/protocol/lifecycle_rules.hpp"
#include "actors/gateway/protocol/retention.hpp"
#include "messages/map.hpp"

namespace strew::s3 {

/// One of the values that the gateway keeps in a bucket's entry. Most are S3's own XML documents.
struct bucket_setting {
  std::string_view name;
  std::string_view root{};        ///< Of its document, if it is one.
  fault_name unset = "NotFound";  ///< What reading it answers while there is none.
};

namespace setting {
inline constexpr bucket_setting acl{"acl"};
inline constexpr bucket_setting location{"location"};
inline constexpr bucket_setting policy{"policy", "", "NoSuchBucketPolicy"};
/// Set if the policy was found free of doubts when it was stored.
inline constexpr bucket_setting policy_vetted{"policy-vetted"};
inline constexpr bucket_setting transition_minimum{"transition-minimum"};
inline constexpr bucket_setting cors{"cors", "CORSConfiguration", "NoSuchCORSConfiguration"};
inline constexpr bucket_setting encryption{"encryption", "ServerSideEncryptionConfiguration",
                                           "ServerSideEncryptionConfigurationNotFoundError"};
inline constexpr bucket_setting lifecycle{"lifecycle", "LifecycleConfiguration", "NoSuchLifecycleConfiguration"};
inline constexpr bucket_setting lock{"object-lock", "ObjectLockConfiguration", "ObjectLockConfigurationNotFoundError"};
inline constexpr bucket_setting ownership{"ownership", "OwnershipControls", "OwnershipControlsNotFoundError"};
inline constexpr bucket_setting public_access{"public-access", "PublicAccessBlockConfiguration",
                                              "NoSuchPublicAccessBlockConfiguration"};
inline constexpr bucket_setting tags{"tags", "Tagging", "NoSuchTagSet"};
}  // namespace setting

/// Empty if it is not set.
std::string_view setting_of(const bucket_entry& bucket, const bucket_setting& which);
void set_setting(bucket_entry& bucket, const bucket_setting& which, std::string_view value);

constexpr std::string_view default_region = "us-east-1";

inline std::string_view region_of(const bucket_entry& bucket) {
  const auto location = setting_of(bucket, setting::location);
  return location.empty() ? default_region : location;
}

struct encryption_rule {
  bool by_default = false;
  bool blocks_customer_keys = false;
};

/// A bucket's settings, parsed.
struct bucket_config {
  bucket_access access{};
  std::vector<cors_rule> cors{};
  lifecycle_rules lifecycle{};
  default_retention retention{};
  encryption_rule encryption{};
};

/// Also how a new value is checked. A setting of a newer release is refused, since it may restrict access.
result<bucket_config> parse_bucket_config(const bucket_entry& bucket);

}  // namespace strew::s3
