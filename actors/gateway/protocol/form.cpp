#include "actors/gateway/protocol/form.hpp"

#include <fmt/core.h>

#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/limits.hpp"

namespace strew::s3 {
namespace {

error malformed_form(std::string_view why) {
  return refuse("MalformedPOSTRequest", fmt::format("The body is not a valid multipart/form-data upload: {}.", why));
}

/// A parameter of a header such as `form-data; name="a;b"`.
std::string_view header_parameter(std::string_view header, std::string_view wanted) {
  for (header = cut(header, ';').second; !header.empty();) {
    const auto [name, rest] = cut(header, '=');
    const bool quoted = rest.starts_with('"');
    const auto [value, after] = quoted ? cut(rest.substr(1), '"') : cut(rest, ';');
    if (equal_ignoring_case(trimmed(name), wanted)) return quoted ? value : trimmed(value);
    header = quoted ? cut(after, ';').second : after;
  }
  return {};
}

std::string_view disposition_of(std::string_view head) {
  for (const auto line : split_list(head, '\n')) {
    if (const auto [name, value] = cut(line, ':'); equal_ignoring_case(name, "content-disposition")) return value;
  }
  return {};
}

}  // namespace

result<form_parser> form_parser::for_content_type(std::string_view content_type) {
  constexpr size_t longest_boundary = 200;
  if (!equal_ignoring_case(trimmed(cut(content_type, ';').first), "multipart/form-data")) {
    return refuse("PreconditionFailed", "A POST to a bucket must have the Content-Type multipart/form-data.");
  }
  const auto boundary = header_parameter(content_type, "boundary");
  if (boundary.empty() || boundary.size() > longest_boundary) return malformed_form("it has no usable boundary");
  form_parser made;
  made.delimiter_ = std::string("\r\n--").append(boundary);
  return made;
}

result<> form_parser::feed(std::string_view bytes) {
  if (stage_ != stage::ended) pending_ += bytes;
  while (stage_ == stage::fields) {
    TRY(const bool taken, take_field());
    if (field_bytes_ + (taken ? 0 : pending_.size()) > limits::document_bytes || values_.size() > limits::head_fields) {
      return refuse("MaxPostPreDataLengthExceededError",
                    fmt::format("Up to {} fields and {} bytes may come before the file.", limits::head_fields,
                                limits::document_bytes));
    }
    if (!taken) break;
  }
  return done{};
}

result<bool> form_parser::take_field() {
  const std::string_view text = pending_;
  const size_t start = text.find(delimiter_);
  if (start == std::string_view::npos) return false;
  const size_t head = start + delimiter_.size();
  if (text.substr(head).starts_with("--")) return refuse("InvalidArgument", "The form has no field named file.");
  const size_t blank_line = text.find("\r\n\r\n", head);
  if (blank_line == std::string_view::npos) return false;
  const auto disposition = disposition_of(text.substr(head, blank_line - head));
  auto name = lower_case(header_parameter(disposition, "name"));
  if (!is_header_name(name)) return malformed_form("a field has no valid name");

  const size_t content = blank_line + 4;
  size_t end = content;
  if (name == "file") {
    const auto path = header_parameter(disposition, "filename");
    file_name_ = path.substr(path.find_last_of("/\\") + 1);
    stage_ = stage::file;
  } else {
    end = text.find(delimiter_, content);
    if (end == std::string_view::npos) return false;
    values_.merge(std::move(name), text.substr(content, end - content));
  }
  field_bytes_ += end;
  pending_.erase(0, end);
  return true;
}

size_t form_parser::take_file(std::span<char> into) {
  if (stage_ != stage::file) return 0;
  const size_t end = pending_.find(delimiter_);
  // The last few bytes may be the start of a delimiter.
  const size_t certain =
      end != std::string::npos ? end : pending_.size() - std::min(pending_.size(), delimiter_.size());
  const size_t count = pending_.copy(into.data(), std::min(certain, into.size()));
  pending_.erase(0, count);
  if (count == end) stage_ = stage::ended;
  return count;
}

}  // namespace strew::s3
