#include "actors/gateway/protocol/xml.hpp"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <pugixml.hpp>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/limits.hpp"

namespace strew::s3 {
namespace {

constexpr std::array<std::pair<std::string_view, char>, 5> named_entities{
    {{"lt", '<'}, {"gt", '>'}, {"amp", '&'}, {"quot", '"'}, {"apos", '\''}}};

bool append_entity(std::string& out, std::string_view name) {
  for (const auto& [known, letter] : named_entities) {
    if (name != known) continue;
    out += letter;
    return true;
  }
  if (!name.starts_with('#')) return false;
  const bool hex = name.starts_with("#x");
  const char* end = name.data() + name.size();
  uint32_t point = 0;
  if (std::from_chars(name.data() + (hex ? 2 : 1), end, point, hex ? 16 : 10).ptr != end) return false;
  if (point == 0 || point > 0x10ffff || (point >= 0xd800 && point < 0xe000)) return false;
  constexpr std::array<uint32_t, 4> first_bits{0, 0xc0, 0xe0, 0xf0};
  unsigned more = static_cast<unsigned>(point >= 0x80) + static_cast<unsigned>(point >= 0x800) +
                  static_cast<unsigned>(point >= 0x10000);
  out += static_cast<char>(first_bits.at(more) | (point >> (6 * more)));
  while (more-- > 0) out += static_cast<char>(0x80U | ((point >> (6 * more)) & 0x3fU));
  return true;
}

// pugixml passes unknown entities through and cuts text off at `&#0;`, either of which would name the wrong key.
result<> append_unescaped(std::string& out, std::string_view text) {
  for (size_t start = text.find('&'); start != std::string_view::npos; start = text.find('&')) {
    const size_t end = text.find(';', start);
    out += text.substr(0, start);
    if (end == std::string_view::npos || !append_entity(out, text.substr(start + 1, end - start - 1))) {
      return malformed_xml("an & starts no known entity");
    }
    text.remove_prefix(end + 1);
  }
  out += text;
  return done{};
}

result<xml_element> convert_element(const pugi::xml_node& node, size_t depth) {
  if (depth > limits::document_depth) return malformed_xml("it is nested too deeply");
  const std::string_view name = node.name();
  xml_element element{std::string(name.substr(name.find(':') + 1))};
  // Stored without its first prefix, it would be read back as another element.
  if (element.name.find(':') != std::string::npos) return malformed_xml("a name has more than one prefix");
  for (const auto& child : node.children()) {
    if (child.type() == pugi::node_element) {
      TRY(auto converted, convert_element(child, depth + 1));
      element.children.push_back(std::move(converted));
    } else if (child.type() == pugi::node_cdata) {
      element.text += child.value();
    } else {
      TRY_OK(append_unescaped(element.text, child.value()));
    }
  }
  if (!element.children.empty()) {
    if (!trimmed(element.text).empty()) return malformed_xml(element.name + " mixes text and elements");
    element.text.clear();
  }
  return element;
}

}  // namespace

error malformed_xml(std::string_view why) {
  return refuse("MalformedXML", fmt::format("The XML document is not valid: {}.", why));
}

std::string fit_for_xml(std::string_view text) {
  const auto is_control = [](char letter) {
    return static_cast<uint8_t>(letter) < ' ' && letter != '\n' && letter != '\t';
  };
  return utf8_length(text) && std::ranges::none_of(text, is_control) ? std::string(text) : encode_path(text);
}

const xml_element* xml_element::find(std::string_view child) const {
  const auto found = std::ranges::find(children, child, &xml_element::name);
  return found == children.end() ? nullptr : &*found;
}

std::string_view xml_element::word(std::string_view child) const {
  const auto* found = find(child);
  return found == nullptr ? std::string_view() : trimmed(found->text);
}

result<bool> xml_element::flag(std::string_view child) const {
  if (equal_ignoring_case(word(child), "true")) return true;
  if (find(child) == nullptr || equal_ignoring_case(word(child), "false")) return false;
  return malformed_xml(fmt::format("{} must be true or false", child));
}

result<> xml_element::allow(std::initializer_list<std::string_view> names) const {
  for (const auto& child : children) {
    const auto* rule = std::ranges::find_if(names, [&](auto known) { return cut(known, '*').first == child.name; });
    if (rule == names.end()) return malformed_xml(fmt::format("{} does not belong in {}", child.name, name));
    if (!rule->ends_with('*') && find(child.name) != &child) return malformed_xml(child.name + " is repeated");
  }
  return done{};
}

result<xml_element> parse_xml(std::string_view text, std::string_view root) {
  if (!utf8_length(text) || text.find('\0') != std::string_view::npos) return malformed_xml("it is not UTF-8 text");
  if (static_cast<size_t>(std::ranges::count(text, '<')) > limits::xml_tags)
    return malformed_xml("it has too many tags");
  constexpr unsigned options = pugi::parse_cdata | pugi::parse_eol | pugi::parse_ws_pcdata | pugi::parse_doctype;
  pugi::xml_document document;
  const auto parsed = document.load_buffer(text.data(), text.size(), options, pugi::encoding_utf8);
  if (!parsed) return malformed_xml(lower_case(parsed.description()));
  if (document.first_child() != document.last_child()) return malformed_xml("it must be one element, with no DOCTYPE");
  TRY(auto element, convert_element(document.document_element(), 1));
  if (element.name != root) return malformed_xml(fmt::format("its root must be {}", root));
  return element;
}

xml_writer::xml_writer(std::string_view root, bool in_s3_namespace) : out_(xml_declaration) {
  open(root, in_s3_namespace ? R"( xmlns="http://s3.amazonaws.com/doc/2006-03-01/")" : "");
}

xml_writer xml_writer::with_attributes(std::string_view root, std::string_view attributes) {
  xml_writer made(root, false);
  made.out_.insert(made.out_.size() - 1, attributes);
  return made;
}

xml_writer& xml_writer::open(std::string_view name, std::string_view attributes) {
  out_.append("<").append(name).append(attributes).append(">");
  open_.push_back(name);
  return *this;
}

xml_writer& xml_writer::close() {
  out_.append("</").append(open_.back()).append(">");
  open_.pop_back();
  return *this;
}

xml_writer& xml_writer::text(std::string_view value) {
  for (const char letter : value) {
    if (letter == '<') {
      out_ += "&lt;";
    } else if (letter == '>') {
      out_ += "&gt;";
    } else if (letter == '&') {
      out_ += "&amp;";
    } else if (letter == '"') {
      out_ += "&quot;";
    } else if (static_cast<uint8_t>(letter) < ' ') {
      out_ += fmt::format("&#x{:X};", static_cast<uint8_t>(letter));
    } else {
      out_ += letter;
    }
  }
  return *this;
}

xml_writer& xml_writer::add(std::string_view name, std::string_view value) {
  return open(name).text(value).close();
}

xml_writer& xml_writer::add_number(std::string_view name, uint64_t value) {
  return add(name, std::to_string(value));
}

xml_writer& xml_writer::add_flag(std::string_view name, bool value) {
  return add(name, value ? "true" : "false");
}

xml_writer& xml_writer::add(const xml_element& element) {
  open(element.name).text(element.text);
  for (const auto& child : element.children) add(child);
  return close();
}

std::string xml_writer::finish() {
  while (!open_.empty()) close();
  return std::move(out_);
}

std::string format_xml(const xml_element& root) {
  xml_writer out(root.name);
  for (const auto& child : root.children) out.add(child);
  return out.finish();
}

}  // namespace strew::s3
