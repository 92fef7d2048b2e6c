#include "actors/gateway/protocol/attributes.hpp"
#include "actors/gateway/http/text.hpp"

#include <algorithm>

namespace strew::s3 {

std::string_view attribute_of(const attributes& all, std::string_view name) {
  const auto found = std::ranges::find(all, name, &attribute::name);
  return found == all.end() ? std::string_view() : found->value;
}

void set_attribute(attributes& all, std::string_view name, std::string_view value) {
  std::erase_if(all, [&](const attribute& one) { return one.name == name; });
  if (!value.empty()) all.push_back({std::string(name), std::string(value)});
}

bool is_kept_header(std::string_view name) {
  return name.starts_with("x-amz-meta-") || name == "content-type" || name == "content-encoding" ||
         name == "content-language" || name == "content-disposition" || name == "cache-control" || name == "expires" ||
         name == attribute_name::redirect;
}

bool is_amazon_class(std::string_view name) {
  static const auto names = split_list(
      "AWS_BACKUP_LOW_COST_WARM AWS_BACKUP_WARM DEEP_ARCHIVE EXPRESS_ONEZONE FSX_ONTAP FSX_OPENZFS GLACIER GLACIER_IR "
      "INTELLIGENT_TIERING ONEZONE_IA OUTPOSTS REDUCED_REDUNDANCY SNOW STANDARD_IA",
      ' ');
  return std::ranges::find(names, name) != names.end();
}

fields tags_of(const object& value) {
  return parse_query(attribute_of(value.attributes, attribute_name::tags)).value_or(fields());
}

}  // namespace strew::s3
