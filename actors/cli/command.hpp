#pragma once

// A command is data and one function. To add one, return it from a function declared in commands.hpp.

#include <functional>
#include <map>
#include <string>
#include <vector>

#include "actors/cli/remote.hpp"
#include "storage/time.hpp"

namespace strew {

/// What the user typed. Arguments go by their names ("BUCKET"), options by theirs ("--wait").
class invocation {
public:
  using values = std::map<std::string, std::vector<std::string>, std::less<>>;

  explicit invocation(values given) : given_(std::move(given)) {}

  bool has(std::string_view name) const { return given_.contains(name); }
  std::string text(std::string_view name, std::string_view otherwise = "") const;
  /// Every value of an option that repeats.
  std::vector<std::string> all(std::string_view name) const;

  // These read a value that was given, and name the option if it is wrong.
  result<uint64_t> number(std::string_view name, uint64_t least, uint64_t most) const;
  result<uint64_t> size(std::string_view name) const;
  result<duration> span(std::string_view name) const;

  bool json() const { return has("--json"); }
  /// The node that --endpoint or STREW_ENDPOINT names.
  result<endpoint> where() const;
  /// That node, with the user's key.
  result<remote> connect() const;
  /// Succeeds given --yes, or if the user at a terminal answers `question` with yes.
  result<> confirm(std::string_view question) const;

private:
  values given_;
};

struct command {
  struct argument {
    std::string name{};
    std::string help{};
    bool optional = false;
  };
  struct option {
    std::string name{};   ///< With its dashes.
    std::string value{};  ///< What help calls its value. Empty for a flag.
    std::string help{};
    bool repeats = false;
    bool required = false;
  };

  std::string name{};  ///< One word, or a family and a word: "repair list".
  std::string summary{};
  std::string example{};  ///< A whole command line.
  std::vector<argument> arguments{};
  std::vector<option> options{};
  bool talks_to_node = true;  ///< Takes --endpoint and --json.
  bool asks_first = false;    ///< Takes --yes.
  /// An error is printed as one line, and the exit status is 1.
  std::function<result<>(const invocation&)> run{};
};

/// Runs the command that the words name, or prints help. Returns the exit status: 2 for a mistake in usage.
int run_command_line(const std::vector<command>& commands, int count, const char* const* words);

}  // namespace strew
