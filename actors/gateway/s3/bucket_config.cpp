#include "actors/gateway/s3/bucket_config.hpp"

#include <fmt/core.h>

#include "actors/gateway/http/text.hpp"
#include "actors/gateway/limits.hpp"
#include "actors/gateway/protocol/attributes.hpp"
#include "actors/gateway/protocol/tags.hpp"

namespace strew::s3 {
namespace {

result<encryption_rule> parse_default_encryption(const xml_element& root) {
  TRY_OK(root.allow({"Rule"}));
  const auto* rule = root.find("Rule");
  const auto* blocked = rule == nullptr ? nullptr : rule->find("BlockedEncryptionTypes");
  encryption_rule made;
  for (const auto& type : blocked == nullptr ? std::vector<xml_element>() : blocked->children) {
    if (trimmed(type.text) != "SSE-C" && trimmed(type.text) != "NONE")
      return malformed_xml("only SSE-C can be blocked");
    made.blocks_customer_keys |= trimmed(type.text) == "SSE-C";
  }
  const auto* choice = rule == nullptr ? nullptr : rule->find("ApplyServerSideEncryptionByDefault");
  if (choice == nullptr && blocked != nullptr) return made;
  if (choice == nullptr) return malformed_xml("it needs a Rule with ApplyServerSideEncryptionByDefault");
  const auto algorithm = choice->word("SSEAlgorithm");
  if (algorithm.starts_with("aws:")) return refuse("NotImplemented", "SSE-KMS is not implemented; use AES256.");
  if (algorithm != "AES256") return malformed_xml("SSEAlgorithm must be AES256");
  if (!choice->word("KMSMasterKeyID").empty()) return refuse("InvalidArgument", "AES256 takes no KMSMasterKeyID.");
  made.by_default = true;
  return made;
}

/// Reads each setting at most once, and counts those that it has found.
class setting_reader {
public:
  explicit setting_reader(const bucket_entry& bucket) : bucket_(bucket) {}

  std::string_view text(const bucket_setting& which) {
    const auto stored = setting_of(bucket_, which);
    if (!stored.empty()) ++found_;
    return stored;
  }

  template <class Value, class Parse>
  result<> document(const bucket_setting& which, Value& into, Parse parse) {
    const auto stored = text(which);
    if (stored.empty()) return done{};
    TRY(const auto root, parse_xml(stored, which.root));
    TRY(into, parse(root));
    return done{};
  }

  bool found_all() const { return found_ == bucket_.settings.size(); }

private:
  const bucket_entry& bucket_;
  size_t found_ = 0;
};

}  // namespace

std::string_view setting_of(const bucket_entry& bucket, const bucket_setting& which) {
  return attribute_of(bucket.settings, which.name);
}

void set_setting(bucket_entry& bucket, const bucket_setting& which, std::string_view value) {
  if (setting_of(bucket, which) != value) set_attribute(bucket.settings, which.name, value);
}

result<bucket_config> parse_bucket_config(const bucket_entry& bucket) {
  // A bucket that an embedding program made has no owner.
  bucket_config made{
      .access = {.name = bucket.name, .owner = bucket.owner.empty() ? std::string(root_user) : bucket.owner}};
  setting_reader read(bucket);
  TRY(made.access.grants, decode_acl(read.text(setting::acl), made.access.owner));
  if (const auto text = read.text(setting::policy); !text.empty()) {
    TRY(made.access.rules, parse_bucket_policy(text, bucket.name));
  }
  TRY_OK(read.document(setting::ownership, made.access.objects, parse_ownership));
  TRY_OK(read.document(setting::public_access, made.access.block, parse_public_access_block));
  TRY_OK(read.document(setting::cors, made.cors, parse_cors));
  TRY_OK(read.document(setting::lifecycle, made.lifecycle, parse_lifecycle));
  TRY_OK(read.document(setting::lock, made.retention, parse_lock_configuration));
  TRY_OK(read.document(setting::encryption, made.encryption, parse_default_encryption));
  fields tags;
  TRY_OK(read.document(setting::tags, tags, [](const auto& root) { return parse_tagging(root, limits::bucket_tags); }));
  for (const auto& label : {setting::location, setting::policy_vetted, setting::transition_minimum}) read.text(label);
  if (!read.found_all()) return fail(errc::newer_format, "it has a setting that this release does not know");
  return made;
}

}  // namespace strew::s3
