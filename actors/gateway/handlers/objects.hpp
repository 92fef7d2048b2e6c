#pragma once

// What the handlers that make, change and describe objects share.

#include "actors/gateway/s3/guard.hpp"
#include "actors/gateway/transfer/body_writer.hpp"

namespace strew::s3 {

/// All that a request's headers say of an object that is about to be written.
struct draft {
  object value{};
  std::string policy{};  ///< Empty for the bucket's.
  object_cipher cipher{};
  condition
      replaces{};  ///< The serial and attributes of the version that it was made from, if it must replace that one.
};

task<draft> draft_object(const request& asked);
/// Adds those of the headers that are kept with an object, if they are within the limits.
result<> keep_headers(const fields& headers, attributes& into);
/// Gives a version that has no retention of its own the bucket's default.
void add_default_retention(const request& asked, object& value);
/// From If-Match and If-None-Match.
condition write_condition(const request& asked);
/// Each ETag as it might be stored.
std::vector<std::string> stored_etags(const std::vector<std::string>& shown, const master_key& master);

/// Stores the request's own body.
task<stored_body> receive_body(request& asked, const std::string& policy_name, const object_cipher& cipher,
                               const checksum_algorithm* required);
/// Commits a `put` or a `put_part` with its body.
task<outcome> commit_body(request& asked, change what, stored_body body, std::string policy_name);

struct written_object {
  std::string etag;  ///< In quotes.
  std::optional<checksum> sum;
  wall_time modified;
  fields headers;  ///< Of its version, encryption and expiry.
};

/// Makes the draft, with this body, the latest version of the request's key.
task<written_object> commit_object(request& asked, draft made, stored_body body);
fields written_headers(const request& asked, const object& value, const object_cipher& cipher, const outcome& written);

/// Applies a change to just the version that the request opened and was permitted on.
task<response> change_opened(request& asked, change what);

void add_version_header(const request& asked, std::string_view version, fields& headers);
void add_expiry_header(const request& asked, const object& value, fields& headers);
void add_checksum_headers(const std::optional<checksum>& sum, fields& headers);
void add_checksum_elements(const std::optional<checksum>& sum, bool with_type, xml_writer& out);

/// Fails if the bucket has ACLs turned off, or blocks public ones and this is one.
result<> check_acl_allowed(const request& asked, const acl& grants);
result<> require_object_lock(const request& asked);

}  // namespace strew::s3
