#include "storage/drive/file_names.hpp"

#include <fmt/core.h>

#include <charconv>

namespace strew {

std::string to_string(log_name name) {
  constexpr std::array kinds{"extent", "records", "summary"};
  return fmt::format("{}-{:08x}.strew", kinds.at(static_cast<size_t>(name.kind) - 1), name.number);
}

std::optional<log_name> parse_log_name(const std::string& text) {
  const size_t dash = text.find('-');
  if (dash == std::string::npos) return std::nullopt;
  log_name name{.kind = text.starts_with("extent") ? log_kind::extent : log_kind::records};
  if (text.starts_with("summary")) name.kind = log_kind::summary;
  std::from_chars(text.data() + dash + 1, text.data() + text.size(), name.number, 16);
  if (name.number == 0 || to_string(name) != text) return std::nullopt;
  return name;
}

std::string draft_name(const std::string& name) {
  return name + "-new";
}

bool is_draft_name(const std::string& name) {
  return name.ends_with(".strew-new");
}

bool is_own_name(const std::string& name) {
  return name == identity_names[0] || name == identity_names[1] || name == index_name || is_draft_name(name) ||
         parse_log_name(name).has_value();
}

}  // namespace strew
