#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace strew {

/// Named values in order: headers, query parameters, form fields, tags. There are few, so a search is a scan.
class fields {
public:
  using field = std::pair<std::string, std::string>;

  fields() = default;
  fields(std::initializer_list<field> all) : all_(all) {}

  /// The first value of that name, or null.
  const std::string* find(std::string_view name) const;
  bool has(std::string_view name) const { return find(name) != nullptr; }
  /// Empty if there is none.
  std::string_view get(std::string_view name) const;

  void add(std::string_view name, std::string_view value) { all_.emplace_back(name, value); }
  void add_all(const fields& others) { all_.insert(all_.end(), others.begin(), others.end()); }
  /// Replaces the value, or adds it.
  void set(std::string_view name, std::string_view value);
  /// Appends to the value after a comma, as HTTP treats a repeated header, or adds it.
  void merge(std::string name, std::string_view value);

  std::vector<field>::const_iterator begin() const { return all_.begin(); }
  std::vector<field>::const_iterator end() const { return all_.end(); }
  size_t size() const { return all_.size(); }
  bool empty() const { return all_.empty(); }
  void reserve(size_t count) { all_.reserve(count); }
  void sort();
  bool operator==(const fields&) const = default;

private:
  std::vector<field> all_;
};

/// The head of a request.
struct http_request {
  std::string method{};
  std::string raw_path{};  ///< As it was sent.
  std::string path{};      ///< Decoded.
  fields query{};          ///< Decoded.
  fields headers{};        ///< Names are in lower case, and each is there once.
  std::optional<uint64_t> content_length{};
  bool chunked = false;

  bool has_body() const { return chunked || content_length.value_or(0) > 0; }
  /// Sets the path and query. False if the target is malformed or has too many parameters.
  bool set_target(std::string_view target);
};

/// Reads `a=1&b`. Nothing if an escape is broken or there are too many.
std::optional<fields> parse_query(std::string_view text);
std::string format_query(const fields& query);

/// Whether a header could carry this name, or this value.
bool is_header_name(std::string_view name);
bool is_header_value(std::string_view value);

}  // namespace strew
