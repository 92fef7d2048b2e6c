#include "actors/gateway/http/message.hpp"

#include <algorithm>

#include "actors/gateway/http/text.hpp"
#include "actors/gateway/limits.hpp"

namespace strew {

const std::string* fields::find(std::string_view name) const {
  for (const auto& one : all_) {
    if (one.first == name) return &one.second;
  }
  return nullptr;
}

std::string_view fields::get(std::string_view name) const {
  const auto* value = find(name);
  return value == nullptr ? std::string_view() : *value;
}

void fields::set(std::string_view name, std::string_view value) {
  const auto found = std::ranges::find(all_, name, &field::first);
  if (found == all_.end()) return add(name, value);
  found->second = value;
}

void fields::merge(std::string name, std::string_view value) {
  const auto found = std::ranges::find(all_, name, &field::first);
  if (found == all_.end()) {
    all_.emplace_back(std::move(name), value);
  } else {
    found->second.append(",").append(value);
  }
}

void fields::sort() {
  std::ranges::sort(all_);
}

bool http_request::set_target(std::string_view target) {
  if (target.starts_with("http://") || target.starts_with("https://")) {  // as sent to a proxy
    const size_t start = target.find('/', target.find("//") + 2);
    target = start == std::string_view::npos ? "/" : target.substr(start);
  }
  const auto [before, after] = cut(target, '?');
  auto decoded = decode_path(before);
  auto parameters = parse_query(after);
  if (!before.starts_with('/') || !decoded || !parameters) return false;
  raw_path = before;
  path = std::move(*decoded);
  query = std::move(*parameters);
  return true;
}

std::optional<fields> parse_query(std::string_view text) {
  fields query;
  for (const auto pair : split_list(text, '&')) {
    const auto [raw_name, raw_value] = cut(pair, '=');
    const auto name = decode_component(raw_name);
    const auto value = decode_component(raw_value);
    if (!name || !value || query.size() == limits::head_fields) return std::nullopt;
    query.add(*name, *value);
  }
  return query;
}

std::string format_query(const fields& query) {
  std::string text;
  for (const auto& [name, value] : query) {
    text.append(text.empty() ? "" : "&").append(encode_component(name)).append("=").append(encode_component(value));
  }
  return text;
}

bool is_header_name(std::string_view name) {
  const auto plain = [](char letter) { return letter > ' ' && letter < '\x7f'; };
  return !name.empty() && std::ranges::all_of(name, plain) &&
         name.find_first_of("\"(),/:;<=>?@[\\]{}") == std::string_view::npos;
}

bool is_header_value(std::string_view value) {
  return std::ranges::all_of(value, [](uint8_t byte) { return byte == '\t' || (byte >= ' ' && byte != 0x7f); });
}

}  // namespace strew
