#pragma once

#include <functional>

#include "actors/gateway/auth/identity.hpp"
#include "actors/gateway/http/message.hpp"
#include "actors/gateway/protocol/xml.hpp"

namespace strew::s3 {

enum class right : uint8_t { read, write, read_acp, write_acp, full_control };

struct grant {
  std::string grantee;  ///< A canonical user ID, or a group's URI.
  right what = right::read;

  bool operator==(const grant&) const = default;
};

using acl = std::vector<grant>;

/// A user's name by canonical ID. Empty if there is no such user.
using user_names = std::function<std::string(std::string_view user)>;

acl private_acl(std::string_view owner);
/// From x-amz-acl or the x-amz-grant-* headers; nothing if there are none.
result<std::optional<acl>> acl_from_headers(const fields& headers, std::string_view owner,
                                            std::string_view bucket_owner, const user_names& names);
result<acl> acl_from_document(const xml_element& root, std::string_view owner, const user_names& names);
std::string format_acl(const acl& grants, std::string_view owner, const user_names& names);
/// Writes a user's ID and name as the element `name`.
void write_user(xml_writer& out, std::string_view name, std::string_view user, const user_names& names);

/// As it is stored. Nothing stored stands for the private one.
std::string encode_acl(const acl& grants, std::string_view owner);
result<acl> decode_acl(std::string_view stored, std::string_view owner);

/// Whether it grants anything to everyone, or to everyone with a key.
bool is_public(const acl& grants);
bool grants_right(const acl& grants, const identity& caller, right wanted, bool ignore_public);

}  // namespace strew::s3
