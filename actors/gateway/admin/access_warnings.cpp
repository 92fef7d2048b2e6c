#include <fmt/format.h>

#include "actors/gateway/access/policy_doubts.hpp"
#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/s3/bucket_config.hpp"
#include "actors/gateway/transfer/master_key.hpp"
#include "actors/store_access/map_access.hpp"

namespace strew::admin {

std::vector<std::string> access_warnings(const known_map& known) {
  constexpr size_t most_named = 20;
  std::vector<std::string> warnings;
  for (const bucket_entry& bucket : known.names.buckets()) {
    if (bucket.deleted != 0) continue;
    const auto text = s3::setting_of(bucket, s3::setting::policy);
    if (text.empty() || !s3::setting_of(bucket, s3::setting::policy_vetted).empty()) continue;
    const auto rules = s3::parse_bucket_policy(text, bucket.name);
    const auto doubt = rules ? s3::doubt_about(*rules, bucket.name, known.names) : rules.error().message;
    if (doubt.empty()) continue;
    if (warnings.size() == most_named) {
      warnings.emplace_back("more buckets have doubtful policies; they are named once those are mended");
      break;
    }
    warnings.push_back(fmt::format("the policy of bucket {} may not do what it says: {}", bucket.name, doubt));
  }
  if (const auto& settings = known.map.settings; s3::is_rotating(settings)) {
    warnings.push_back(
        fmt::format("the master key is being rotated; these nodes have yet to be started with the new one: {}",
                    fmt::join(s3::nodes_with_master_key(settings, false), ", ")));
  }
  return warnings;
}

}  // namespace strew::admin
