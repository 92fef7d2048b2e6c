// The only user of CLI11.

#include <algorithm>

#include <fmt/core.h>

#include <CLI/App.hpp>
#include <CLI/Config.hpp>
#include <CLI/Formatter.hpp>

#include "actors/cli/command.hpp"
#include "actors/cli/printable.hpp"
#include "messages/release.hpp"

namespace strew {
namespace {

constexpr int usage_status = 2;

std::vector<command::option> options_of(const command& declared) {
  auto options = declared.options;
  // So that a script need not know which commands ask.
  if (declared.asks_first || declared.talks_to_node) {
    options.push_back({"--yes", "", declared.asks_first ? "Go ahead without asking" : "No effect: this never asks"});
  }
  if (declared.talks_to_node) {
    options.push_back({"--endpoint", "URL", "Any node (default: $STREW_ENDPOINT, or http://127.0.0.1:9000)"});
    options.push_back({"--json", "", "Print JSON"});
  }
  return options;
}

std::string example_of(const command& declared) {
  return "Example:\n  " + declared.example;
}

/// The parser of a family such as "repair". Its summary lists its members, and its example is that of the first.
CLI::App& family_for(CLI::App& root, const command& declared, const std::string& member) {
  const auto family = declared.name.substr(0, declared.name.find(' '));
  const auto known = root.get_subcommands([&](const CLI::App* one) { return one->get_name() == family; });
  if (known.empty()) return *root.add_subcommand(family, member)->group("Commands")->footer(example_of(declared));
  return *known[0]->description(known[0]->get_description() + " | " + member);
}

CLI::App* declare(CLI::App& root, const command& declared) {
  const size_t space = declared.name.find(' ');
  const auto word = declared.name.substr(space + 1);
  auto& parent = space == std::string::npos ? root : family_for(root, declared, word);
  auto* parser = parent.add_subcommand(word, declared.summary)->group("Commands");
  parser->footer(example_of(declared));
  for (const auto& argument : declared.arguments) {
    parser->add_option(argument.name, argument.help)->required(!argument.optional);
  }
  for (const auto& option : options_of(declared)) {
    auto* added = option.value.empty() ? parser->add_flag(option.name, option.help)
                                       : parser->add_option(option.name, option.help)->type_name(option.value);
    added->required(option.required);
    if (option.value.empty()) added->disable_flag_override();
    // The last one wins, so that a wrapper script can give a default.
    added->multi_option_policy(option.repeats ? CLI::MultiOptionPolicy::TakeAll : CLI::MultiOptionPolicy::TakeLast);
  }
  return parser;
}

invocation values_in(const CLI::App& parser) {
  invocation::values given;
  for (const auto* option : parser.get_options()) {
    if (option->count() > 0) given[option->get_name()] = option->results();
  }
  return invocation(std::move(given));
}

/// The deepest parser that the words reached, and what to type for it.
std::pair<const CLI::App*, std::string> reached(const CLI::App& root) {
  std::pair<const CLI::App*, std::string> place(&root, "strew");
  while (!place.first->get_subcommands().empty()) {
    place.first = place.first->get_subcommands().front();
    place.second += " " + place.first->get_name();
  }
  return place;
}

std::string help_for(const CLI::App& root) {
  const auto [parser, words] = reached(root);
  return parser->help(parser == &root ? "" : words.substr(0, words.rfind(' ')));
}

/// Lets --endpoint and --json come before the command's name, as they do in other S3 tools. CLI11 wants words reversed.
std::vector<std::string> reversed_words(int count, const char* const* words) {
  std::vector<std::string> all(words + 1, words + count);
  auto name = all.begin();
  while (name != all.end() && (*name == "--json" || name->starts_with("--endpoint"))) {
    name += *name == "--endpoint" && name + 1 != all.end() ? 2 : 1;
  }
  std::rotate(all.begin(), name, std::find(name, all.end(), "--"));
  std::ranges::reverse(all);
  return all;
}

int run_chosen(const command& chosen, const invocation& typed) {
  auto outcome = chosen.run(typed);
  if ((std::fflush(stdout) != 0 || std::ferror(stdout) != 0) && outcome) {
    outcome = fail(errc::io, "cannot write to standard output");
  }
  if (!outcome) fmt::print(stderr, "strew: {}\n", printable(outcome.error().message));
  return outcome ? 0 : 1;
}

}  // namespace

int run_command_line(const std::vector<command>& commands, int count, const char* const* words) {
  CLI::App root("Strew is a self-healing, erasure-coded S3 object store.", "strew");
  root.set_version_flag("--version", fmt::format("strew {}", this_release.version), "Print the version and exit");
  root.require_subcommand(0, 1);
  root.get_formatter()->label("SUBCOMMAND", "COMMAND");
  root.get_formatter()->label("Positionals", "Arguments");
  root.footer("Example:\n  strew serve &\n  strew put photo.jpg pictures/photo.jpg");
  std::vector<const CLI::App*> parsers;
  parsers.reserve(commands.size());
  for (const auto& declared : commands) parsers.push_back(declare(root, declared));
  try {
    root.parse(reversed_words(count, words));
  } catch (const CLI::CallForHelp&) {
    fmt::print("{}", help_for(root));
    return 0;
  } catch (const CLI::CallForVersion& version) {
    fmt::print("{}\n", version.what());
    return 0;
  } catch (const CLI::ParseError& mistake) {
    const auto [parser, typed] = reached(root);
    const bool unknown = !parser->remaining().empty() && std::ranges::count(parsers, parser) == 0;
    const auto what = unknown ? fmt::format("there is no command \"{}\"", parser->remaining()[0]) : mistake.what();
    fmt::print(stderr, "strew: {}; see `{} --help`\n", printable(what), typed);
    return usage_status;
  }
  const auto chosen = std::ranges::find(parsers, reached(root).first);
  if (chosen != parsers.end()) return run_chosen(commands[chosen - parsers.begin()], values_in(**chosen));
  fmt::print(stderr, "{}", help_for(root));
  return usage_status;
}

}  // namespace strew
