#pragma once

// What the gateway keeps with objects, parts and buckets. docs/formats.md describes the values. An object's content
// headers and metadata are attributes too, under the headers' own names.

#include "actors/gateway/http/message.hpp"
#include "messages/object.hpp"

namespace strew::s3 {

namespace attribute_name {
constexpr std::string_view acl = "acl";
constexpr std::string_view tags = "tags";
constexpr std::string_view checksum = "checksum";
constexpr std::string_view envelope = "envelope";
constexpr std::string_view salt = "salt";
constexpr std::string_view storage_class = "class";
constexpr std::string_view redirect = "x-amz-website-redirect-location";
constexpr std::string_view upload = "upload";
constexpr std::string_view initiator = "initiator";
constexpr std::string_view initiated_with = "initiated-with";
}  // namespace attribute_name

using attributes = std::vector<attribute>;

/// Empty if there is none.
std::string_view attribute_of(const attributes& all, std::string_view name);
/// An empty value removes it.
void set_attribute(attributes& all, std::string_view name, std::string_view value);

/// Whether a header of an upload is kept, and sent again with the object.
bool is_kept_header(std::string_view name);

/// Whether Amazon has a storage class of this name.
bool is_amazon_class(std::string_view name);

fields tags_of(const object& value);

}  // namespace strew::s3
