#include <fmt/core.h>
#include <algorithm>

#include "actors/gateway/access/policy_doubts.hpp"
#include "actors/gateway/handlers/handlers.hpp"
#include "actors/gateway/handlers/objects.hpp"
#include "actors/gateway/handlers/settings.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew::s3::handlers {
namespace {

/// The ACL that a PUT gives, in its headers or in its body.
task<acl> requested_acl(request& asked, std::string_view owner) {
  CO_TRY(auto grants, acl_from_headers(asked.http.headers, owner, asked.config().access.owner, asked.names()));
  CO_TRY(const auto document, co_await read_document(asked));
  if (grants.has_value() != trimmed(document).empty()) {
    co_return refuse("InvalidRequest", "Give the ACL either in headers or in the body.");
  }
  if (!grants) {
    const auto root = parse_xml(document, "AccessControlPolicy");
    if (!root) co_return refuse("MalformedACLError", root.error().message);
    CO_TRY(grants, acl_from_document(*root, owner, asked.names()));
  }
  CO_OK(check_acl_allowed(asked, *grants));
  co_return std::move(*grants);
}

result<> check_ownership_and_acl(bucket_entry& bucket) {
  TRY(const auto config, parse_bucket_config(bucket));
  const auto is_owners = [&](const grant& one) { return one.grantee == config.access.owner; };
  if (config.access.has_acls() || std::ranges::all_of(config.access.grants, is_owners)) return done{};
  return refuse("InvalidBucketAclWithObjectOwnership", "BucketOwnerEnforced needs a private ACL on the bucket.");
}

result<> admit_policy(bucket_entry& bucket) {
  set_setting(bucket, setting::policy_vetted, "1");
  TRY(const auto config, parse_bucket_config(bucket));
  if (!config.access.block.block_policy || !is_public(config.access.rules)) return done{};
  return refuse("AccessDenied", "The bucket blocks public policies.");
}

}  // namespace

task<response> get_bucket_acl(request& asked) {
  const auto& access = asked.config().access;
  co_return xml_response(format_acl(access.grants, access.owner, asked.names()));
}

task<response> put_bucket_acl(request& asked) {
  const auto& owner = asked.config().access.owner;
  CO_TRY(const auto grants, co_await requested_acl(asked, owner));
  CO_OK(co_await save_setting(asked, setting::acl, encode_acl(grants, owner), check_ownership_and_acl));
  co_return response{};
}

task<response> get_object_acl(request& asked) {
  CO_OK(co_await open_named_object(asked, detail::head));
  const auto& access = asked.config().access;
  const auto& value = asked.object.object;
  const auto owner = access.owner_of(value.owner);
  CO_TRY(const auto grants,
         decode_acl(access.has_acls() ? attribute_of(value.attributes, attribute_name::acl) : "", owner));
  auto made = xml_response(format_acl(grants, owner, asked.names()));
  add_version_header(asked, asked.object.version, made.headers);
  co_return made;
}

task<response> put_object_acl(request& asked) {
  CO_OK(co_await open_named_object(asked, detail::head));
  const auto owner = asked.config().access.owner_of(asked.object.object.owner);
  CO_TRY(const auto grants, co_await requested_acl(asked, owner));
  change what{.kind = change_kind::set_attributes};
  what.object.attributes.push_back({std::string(attribute_name::acl), encode_acl(grants, owner)});
  co_return co_await change_opened(asked, std::move(what));
}

task<response> put_policy(request& asked) {
  CO_TRY(const auto text, co_await read_document(asked, limits::bucket_policy_bytes));
  CO_TRY(const auto rules, parse_bucket_policy(text, asked.target.bucket));
  CO_TRY(const auto known, co_await verified_map(asked.loop.self));
  if (const auto doubt = doubt_about(rules, asked.target.bucket, known->names); !doubt.empty()) {
    co_return refuse("MalformedPolicy", fmt::format("The policy was refused: {}.", doubt));
  }
  CO_OK(co_await save_setting(asked, setting::policy, text, admit_policy));
  co_return no_content();
}

task<response> get_policy_status(request& asked) {
  const auto& access = asked.config().access;
  const bool open = is_public(access.rules) || (is_public(access.grants) && !access.block.ignore_acls);
  co_return xml_response(xml_writer("PolicyStatus").add_flag("IsPublic", open).finish());
}

task<response> put_ownership(request& asked) {
  CO_TRY(const auto root, co_await read_xml(asked, setting::ownership.root));
  CO_OK(co_await save_setting(asked, setting::ownership, format_xml(root), check_ownership_and_acl));
  co_return response{};
}

}  // namespace strew::s3::handlers
