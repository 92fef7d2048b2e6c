#include "actors/gateway/protocol/tags.hpp"

#include <fmt/core.h>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/limits.hpp"

namespace strew::s3 {
namespace {

result<fields> checked_tags(fields tags, size_t most) {
  constexpr size_t key_characters = 128;
  constexpr size_t value_characters = 256;
  const auto fits = [](std::string_view text, size_t limit) {
    return utf8_length(text).value_or(SIZE_MAX) <= limit && is_header_value(text);
  };
  if (tags.size() > most) return refuse("InvalidTag", fmt::format("There may be at most {} tags.", most));
  for (const auto& [key, value] : tags) {
    if (key.empty() || !fits(key, key_characters) || !fits(value, value_characters)) {
      return refuse("InvalidTag", fmt::format("A tag's key has 1 to {} printable characters, and its value up to {}.",
                                              key_characters, value_characters));
    }
    if (tags.find(key) != &value) return refuse("InvalidTag", "The tag " + key + " is given twice.");
  }
  tags.sort();
  return tags;
}

}  // namespace

result<fields> parse_tag_header(std::string_view text) {
  auto tags = parse_query(text);
  if (!tags) return refuse("InvalidArgument", "x-amz-tagging must be URL-encoded, as in a=1&b=2.");
  return checked_tags(std::move(*tags), limits::object_tags);
}

result<> read_tag(const xml_element& tag, fields& tags) {
  TRY_OK(tag.allow({"Key", "Value"}));
  const auto* key = tag.find("Key");
  const auto* value = tag.find("Value");
  if (key == nullptr || value == nullptr) return malformed_xml("a Tag needs a Key and a Value");
  tags.add(key->text, value->text);
  return done{};
}

result<fields> parse_tagging(const xml_element& root, size_t most) {
  TRY_OK(root.allow({"TagSet"}));
  const auto* set = root.find("TagSet");
  if (set == nullptr) return malformed_xml("it has no TagSet");
  TRY_OK(set->allow({"Tag*"}));
  fields tags;
  for (const auto& tag : set->children) TRY_OK(read_tag(tag, tags));
  return checked_tags(std::move(tags), most);
}

std::string format_tagging(const fields& tags) {
  xml_writer out("Tagging");
  out.open("TagSet");
  for (const auto& [key, value] : tags) out.open("Tag").add("Key", key).add("Value", value).close();
  return out.finish();
}

}  // namespace strew::s3
