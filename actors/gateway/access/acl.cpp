#include "actors/gateway/access/acl.hpp"

#include <fmt/core.h>

#include <algorithm>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/limits.hpp"

namespace strew::s3 {
namespace {

constexpr std::string_view all_users = "http://acs.amazonaws.com/groups/global/AllUsers";
constexpr std::string_view signed_users = "http://acs.amazonaws.com/groups/global/AuthenticatedUsers";
constexpr std::string_view acl_format = "1";

/// Both are in the order of `right`.
constexpr std::array<std::string_view, 5> right_names{"READ", "WRITE", "READ_ACP", "WRITE_ACP", "FULL_CONTROL"};
constexpr std::array<std::string_view, 5> grant_headers{"x-amz-grant-read", "x-amz-grant-write", "x-amz-grant-read-acp",
                                                        "x-amz-grant-write-acp", "x-amz-grant-full-control"};

std::optional<right> right_named(std::string_view name) {
  const auto* found = std::ranges::find(right_names, name);
  if (found == right_names.end()) return std::nullopt;
  return static_cast<right>(found - right_names.begin());
}

bool is_group(const grant& one) {
  return one.grantee == all_users || one.grantee == signed_users;
}

result<acl> canned_acl(std::string_view name, std::string_view owner, std::string_view bucket_owner) {
  const grant own{std::string(owner), right::full_control};
  const grant open{std::string(all_users), right::read};
  if (name == "private") return acl{own};
  if (name == "public-read") return acl{open, own};
  if (name == "public-read-write") return acl{open, {std::string(all_users), right::write}, own};
  if (name == "authenticated-read") return acl{{std::string(signed_users), right::read}, own};
  if (name == "bucket-owner-read" || name == "bucket-owner-full-control") {
    if (owner == bucket_owner) return acl{own};
    return acl{own, {std::string(bucket_owner), name.ends_with("read") ? right::read : right::full_control}};
  }
  if (name == "aws-exec-read" || name == "log-delivery-write") {
    return refuse("NotImplemented", fmt::format("The ACL {} is for a service that Strew does not have.", name));
  }
  return refuse("InvalidArgument", fmt::format("There is no canned ACL named {}.", name));
}

/// `kind` is id, uri or emailaddress.
result<> add_grant(acl& grants, std::string_view kind, std::string_view grantee, right what, std::string_view owner,
                   const user_names& names) {
  if (kind == "emailaddress") {
    return refuse("UnresolvableGrantByEmailAddress", "Users have no e-mail addresses here; grant by canonical ID.");
  }
  const grant made{std::string(grantee), what};
  const bool known = kind == "uri" ? is_group(made) : kind == "id" && (grantee == owner || !names(grantee).empty());
  if (!known) return refuse("InvalidArgument", fmt::format("The grantee {} is no known user or group.", grantee));
  if (grants.size() == limits::grants) {
    return refuse("MalformedACLError", fmt::format("An ACL may have {} grants.", limits::grants));
  }
  grants.push_back(made);
  return done{};
}

void write_id_and_name(xml_writer& out, std::string_view user, const user_names& names) {
  out.add("ID", user);
  if (const auto name = names(user); !name.empty()) out.add("DisplayName", name);
}

}  // namespace

acl private_acl(std::string_view owner) {
  return {{std::string(owner), right::full_control}};
}

result<std::optional<acl>> acl_from_headers(const fields& headers, std::string_view owner,
                                            std::string_view bucket_owner, const user_names& names) {
  acl grants;
  for (size_t index = 0; index < grant_headers.size(); ++index) {
    for (const auto item : split_list(headers.get(grant_headers.at(index)), ',')) {
      const auto [kind, grantee] = cut(item, '=');
      TRY_OK(add_grant(grants, lower_case(trimmed(kind)), unquoted(trimmed(grantee)), static_cast<right>(index), owner,
                       names));
    }
  }
  const auto canned = headers.get("x-amz-acl");
  if (canned.empty() && grants.empty()) return std::nullopt;
  if (canned.empty()) return grants;
  if (!grants.empty()) return refuse("InvalidRequest", "Give either x-amz-acl or x-amz-grant- headers, not both.");
  TRY(grants, canned_acl(canned, owner, bucket_owner));
  return grants;
}

result<acl> acl_from_document(const xml_element& root, std::string_view owner, const user_names& names) {
  const auto malformed =
      refuse("MalformedACLError", "An ACL lists Grant elements, each with a Grantee and a Permission.");
  if (!root.allow({"Owner", "AccessControlList"})) return malformed;
  if (const auto* named = root.find("Owner");
      named != nullptr && !named->word("ID").empty() && named->word("ID") != owner) {
    return refuse("AccessDenied", "An ACL cannot change the owner.");
  }
  acl grants;
  const auto* list = root.find("AccessControlList");
  if (list == nullptr) return grants;
  for (const auto& one : list->children) {
    const auto* grantee = one.find("Grantee");
    const auto what = right_named(one.word("Permission"));
    if (one.name != "Grant" || grantee == nullptr || !what) return malformed;
    std::string_view kind = grantee->find("URI") != nullptr ? "URI" : "ID";
    if (grantee->find(kind) == nullptr) kind = "EmailAddress";
    if (grantee->find(kind) == nullptr) return malformed;
    TRY_OK(add_grant(grants, lower_case(kind), grantee->word(kind), *what, owner, names));
  }
  return grants;
}

void write_user(xml_writer& out, std::string_view name, std::string_view user, const user_names& names) {
  write_id_and_name(out.open(name), user, names);
  out.close();
}

std::string format_acl(const acl& grants, std::string_view owner, const user_names& names) {
  xml_writer out("AccessControlPolicy");
  write_user(out, "Owner", owner, names);
  out.open("AccessControlList");
  for (const auto& one : grants) {
    out.open("Grant").open("Grantee",
                           fmt::format(R"( xmlns:xsi="http://www.w3.org/2001/XMLSchema-instance" xsi:type="{}")",
                                       is_group(one) ? "Group" : "CanonicalUser"));
    if (is_group(one)) {
      out.add("URI", one.grantee);
    } else {
      write_id_and_name(out, one.grantee, names);
    }
    out.close().add("Permission", right_names.at(static_cast<size_t>(one.what))).close();
  }
  return out.finish();
}

std::string encode_acl(const acl& grants, std::string_view owner) {
  if (grants == private_acl(owner)) return {};
  std::string text(acl_format);
  for (const auto& one : grants)
    text += fmt::format("\n{} {}", right_names.at(static_cast<size_t>(one.what)), one.grantee);
  return text;
}

result<acl> decode_acl(std::string_view stored, std::string_view owner) {
  if (stored.empty()) return private_acl(owner);
  const auto newer = [] { return fail(errc::newer_format, "an ACL was written by a newer Strew; upgrade this node"); };
  const auto [format, lines] = cut(stored, '\n');
  if (format != acl_format) return newer();
  acl grants;
  for (const auto line : split_list(lines, '\n')) {
    const auto [name, grantee] = cut(line, ' ');
    const auto what = right_named(name);
    if (!what) return newer();
    grants.push_back({std::string(grantee), *what});
  }
  return grants;
}

bool is_public(const acl& grants) {
  return std::ranges::any_of(grants, is_group);
}

bool grants_right(const acl& grants, const identity& caller, right wanted, bool ignore_public) {
  return std::ranges::any_of(grants, [&](const grant& one) {
    if (one.what != wanted && one.what != right::full_control) return false;
    if (!is_group(one)) return caller.is(one.grantee);
    return !ignore_public && (one.grantee == all_users || !caller.anonymous());
  });
}

}  // namespace strew::s3
