#pragma once

// What commands print. All of it passes through `printable`, so names that users chose cannot drive the terminal.

#include <fmt/core.h>

#include <nlohmann/json_fwd.hpp>
#include <string>
#include <vector>

#include "actors/config/quantities.hpp"

namespace strew {

void print_line(std::string_view line);

/// Prints one line to standard output.
template <class... Args>
void say(fmt::format_string<Args...> text, Args&&... args) {
  print_line(fmt::format(text, std::forward<Args>(args)...));
}

void print_json(const nlohmann::json& value);

/// Rows in aligned columns.
class table {
public:
  /// A heading that starts with '>' aligns its column to the right.
  explicit table(std::vector<std::string> headings);

  void add(std::vector<std::string> cells);
  /// Prints the rows added since the last call; the first call also prints the headings.
  void print();

private:
  std::vector<bool> to_right_;
  std::vector<size_t> widths_;
  std::vector<std::vector<std::string>> rows_;
};

/// One line on standard error that is redrawn in place and erased at the end. Silent unless that is a terminal.
class progress {
public:
  progress();
  progress(const progress&) = delete;
  progress& operator=(const progress&) = delete;
  ~progress();

  void show(std::string_view line);
  /// With the share done, the rate and the time left. A `total` of zero is unknown.
  void show_bytes(std::string_view what, uint64_t so_far, uint64_t total);

private:
  bool terminal_;
  instant began_;
  instant drawn_;
};

}  // namespace strew
