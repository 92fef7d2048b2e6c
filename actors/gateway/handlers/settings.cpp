#include "actors/gateway/handlers/settings.hpp"

#include "actors/gateway/handlers/handlers.hpp"

namespace strew::s3 {

task<> save_setting(request& asked, const bucket_setting& which, std::string value, setting_guard guard) {
  const setting_guard edit = [&](bucket_entry& bucket) -> result<> {
    set_setting(bucket, which, value);
    if (!guard) return done{};
    TRY_OK(parse_bucket_config(bucket));  // a malformed value is the first thing to be told
    return guard(bucket);
  };
  co_return co_await change_bucket(asked.loop.self, asked.bucket.ref.id, edit);
}

namespace handlers {
namespace {

constexpr std::string_view minimum_header = "x-amz-transition-default-minimum-object-size";
constexpr std::string_view usual_minimum = "all_storage_classes_128K";

/// Nothing moves between classes here, but clients wait until they read back what they have set.
response with_minimum(response made, std::string_view minimum) {
  made.headers.add(minimum_header, minimum.empty() ? usual_minimum : minimum);
  return made;
}

}  // namespace

task<response> read_setting(request& asked, const bucket_setting& which) {
  const auto stored = setting_of(*asked.bucket.entry, which);
  if (stored.empty()) co_return refuse(which.unset, fmt::format("The bucket has no {} setting.", which.name));
  auto made = xml_response(std::string(stored));
  if (which.root.empty()) made.headers.set("Content-Type", "application/json");
  co_return made;
}

task<response> write_setting(request& asked, const bucket_setting& which) {
  CO_TRY(const auto root, co_await read_xml(asked, which.root));
  CO_OK(co_await save_setting(asked, which, format_xml(root)));
  co_return response{};
}

task<response> clear_setting(request& asked, const bucket_setting& which) {
  CO_OK(co_await save_setting(asked, which, ""));
  co_return no_content();
}

task<response> get_versioning(request& asked) {
  const auto state = asked.bucket.entry->versioning;
  xml_writer out("VersioningConfiguration");
  if (state != versioning::off) out.add("Status", state == versioning::enabled ? "Enabled" : "Suspended");
  co_return xml_response(out.finish());
}

task<response> put_versioning(request& asked) {
  CO_TRY(const auto root, co_await read_xml(asked, "VersioningConfiguration"));
  CO_OK(root.allow({"Status", "MfaDelete"}));
  if (root.word("MfaDelete") == "Enabled") co_return refuse("NotImplemented", "MFA delete is not implemented.");
  if (root.find("Status") == nullptr && root.word("MfaDelete") == "Disabled") co_return response{};
  const bool enable = root.word("Status") == "Enabled";
  if (!enable && root.word("Status") != "Suspended") co_return malformed_xml("Status must be Enabled or Suspended");
  const setting_guard edit = [&](bucket_entry& bucket) -> result<> {
    if (bucket.object_lock && !enable)
      return refuse("InvalidBucketState", "A bucket with object lock must keep versioning.");
    bucket.versioning = enable ? versioning::enabled : versioning::suspended;
    return done{};
  };
  CO_OK(co_await change_bucket(asked.loop.self, asked.bucket.ref.id, edit));
  co_return response{};
}

task<response> put_lifecycle(request& asked) {
  CO_TRY(auto root, co_await read_xml(asked, setting::lifecycle.root, limits::lifecycle_bytes));
  for (auto& rule : root.children) {
    if (rule.find("ID") == nullptr)
      rule.children.insert(rule.children.begin(), {"ID", hex_id(asked.loop.self.random().next())});
  }
  const auto minimum = asked.http.headers.get(minimum_header);
  if (!minimum.empty() && minimum != usual_minimum && minimum != "varies_by_storage_class") {
    co_return invalid_argument(minimum_header, minimum, fmt::format("{} has no such value.", minimum_header));
  }
  const setting_guard keep_minimum = [&](bucket_entry& bucket) -> result<> {
    set_setting(bucket, setting::transition_minimum, minimum == usual_minimum ? "" : minimum);
    return done{};
  };
  CO_OK(co_await save_setting(asked, setting::lifecycle, format_xml(root), keep_minimum));
  co_return with_minimum({}, minimum);
}

task<response> get_lifecycle(request& asked) {
  CO_TRY(auto made, co_await read_setting(asked, setting::lifecycle));
  co_return with_minimum(std::move(made), setting_of(*asked.bucket.entry, setting::transition_minimum));
}

task<response> put_encryption(request& asked) {
  CO_TRY(const auto root, co_await read_xml(asked, setting::encryption.root));
  const setting_guard has_key = [&](bucket_entry& bucket) -> result<> {
    TRY(const auto config, parse_bucket_config(bucket));
    if (config.encryption.by_default && asked.master().given.empty()) return no_master_key();
    return done{};
  };
  CO_OK(co_await save_setting(asked, setting::encryption, format_xml(root), has_key));
  co_return response{};
}

}  // namespace handlers
}  // namespace strew::s3
