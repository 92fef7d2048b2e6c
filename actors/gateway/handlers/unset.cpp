// Bucket settings that Strew does not have. They read as they do on a new bucket of Amazon's, and can be turned off.

#include <algorithm>

#include <fmt/core.h>

#include "actors/gateway/handlers/handlers.hpp"
#include "actors/gateway/s3/routes.hpp"
#include "codec/invariant.hpp"

namespace strew::s3::handlers {
namespace {

struct unset_setting {
  std::string_view selector;
  std::string_view root{};     ///< Of the document that says it is off. Without one, reading it fails.
  std::string_view element{};  ///< That document's only child, and the value that means off.
  std::string_view off{};
  fault_name absent = "NoSuchConfiguration";
};

constexpr auto unset_settings = std::to_array<unset_setting>({
    {"abac", "AbacStatus", "Status", "Disabled"},
    {"accelerate", "AccelerateConfiguration", "Status", "Suspended"},
    {"logging", "BucketLoggingStatus"},
    {"notification", "NotificationConfiguration"},
    {"requestPayment", "RequestPaymentConfiguration", "Payer", "BucketOwner"},
    {"analytics", "ListBucketAnalyticsConfigurationResult", "IsTruncated", "false"},
    {"intelligent-tiering", "ListBucketIntelligentTieringConfigurationsOutput", "IsTruncated", "false"},
    {"inventory", "ListInventoryConfigurationsResult", "IsTruncated", "false"},
    {"metrics", "ListMetricsConfigurationsResult", "IsTruncated", "false"},
    {.selector = "metadataConfiguration", .absent = "MetadataConfigurationNotFound"},
    {.selector = "metadataTable", .absent = "MetadataConfigurationNotFound"},
    {.selector = "replication", .absent = "ReplicationConfigurationNotFoundError"},
    {.selector = "website", .absent = "NoSuchWebsiteConfiguration"},
});

const unset_setting& unset_setting_of(const request& asked) {
  const auto* found = std::ranges::find(unset_settings, asked.operation->selectors, &unset_setting::selector);
  INVARIANT(found != unset_settings.end());
  return *found;
}

}  // namespace

task<response> get_unset(request& asked) {
  const auto& which = unset_setting_of(asked);
  if (which.root.empty() || asked.http.query.has("id")) {
    co_return refuse(which.absent, fmt::format("The bucket has no {} setting.", which.selector));
  }
  xml_writer out(which.root);
  // Acceleration that has never been on has no status.
  if (!which.element.empty() && which.selector != "accelerate") out.add(which.element, which.off);
  co_return xml_response(out.finish());
}

task<response> put_unset(request& asked) {
  const auto& which = unset_setting_of(asked);
  CO_TRY(const auto root, co_await read_xml(asked, which.root));
  const auto says_off = [&](const xml_element& one) {
    return one.name == which.element && trimmed(one.text) == which.off;
  };
  if (std::ranges::all_of(root.children, says_off)) co_return response{};
  co_return refuse("NotImplemented",
                   fmt::format("The {} setting is not implemented, and can only be off.", which.selector));
}

task<response> delete_unset(request& /*asked*/) {
  co_return no_content();
}

}  // namespace strew::s3::handlers
