#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "messages/error.hpp"

namespace strew::s3 {

constexpr std::string_view xml_declaration = "<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n";

/// An element of a request's document, without attributes or namespaces: S3's documents mean nothing by them.
struct xml_element {
  std::string name;
  std::string text{};  ///< Exactly as given, spaces included. Empty if it has children.
  std::vector<xml_element> children{};

  /// The first child of that name, or null.
  const xml_element* find(std::string_view child) const;
  /// That child's text without blanks around it. Empty if there is none.
  std::string_view word(std::string_view child) const;
  /// That child as `true` or `false`. False if there is none.
  result<bool> flag(std::string_view child) const;
  /// Fails if a child has none of these names, or is repeated where its name does not end in `*` here.
  result<> allow(std::initializer_list<std::string_view> names) const;
};

/// Fails with MalformedXML unless the text is one well-formed `root` element within the limits.
result<xml_element> parse_xml(std::string_view text, std::string_view root);
error malformed_xml(std::string_view why);

/// Errors quote what users sent, which XML 1.0 may be unable to carry. Such text is percent-encoded.
std::string fit_for_xml(std::string_view text);

/// Writes a document in one pass. Names must be literals; all other text is escaped.
class xml_writer {
public:
  explicit xml_writer(std::string_view root, bool in_s3_namespace = true);
  static xml_writer with_attributes(std::string_view root, std::string_view attributes);

  xml_writer& open(std::string_view name, std::string_view attributes = {});
  xml_writer& close();
  xml_writer& text(std::string_view value);
  xml_writer& add(std::string_view name, std::string_view value);
  xml_writer& add_number(std::string_view name, uint64_t value);
  xml_writer& add_flag(std::string_view name, bool value);
  xml_writer& add(const xml_element& element);

  /// Closes what is open, and gives the document up.
  std::string finish();

private:
  std::string out_;
  std::vector<std::string_view> open_;
};

std::string format_xml(const xml_element& root);

}  // namespace strew::s3
