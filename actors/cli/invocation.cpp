#include <fmt/core.h>
#include <unistd.h>

#include <array>
#include <cstdio>

#include "actors/cli/command.hpp"
#include "actors/cli/printable.hpp"
#include "actors/config/keys.hpp"
#include "actors/config/quantities.hpp"
#include "actors/gateway/http/text.hpp"

namespace strew {
namespace {

constexpr std::string_view default_endpoint = "http://127.0.0.1:9000";

template <class T>
result<T> naming(std::string_view option, result<T> parsed) {
  if (!parsed) return fail(errc::invalid, fmt::format("{}: {}", option, parsed.error().message));
  return parsed;
}

/// From the environment, or else from where `strew serve` keeps a key that it made when started in this folder.
result<credentials> find_users_key() {
  TRY(const auto given, key_from_environment());
  if (given) return *given;
  for (const char* folder : {default_data_folder, "."}) {
    auto kept = read_key_file(fmt::format("{}/{}", folder, root_key_file_name));
    if (!kept.is(errc::not_found)) return kept;
  }
  return fail(errc::denied, fmt::format("no key to sign with; set STREW_ACCESS_KEY and STREW_SECRET_KEY, or source the "
                                        "{} file that `strew serve` named when it started",
                                        root_key_file_name));
}

}  // namespace

std::string invocation::text(std::string_view name, std::string_view otherwise) const {
  const auto given = all(name);
  return given.empty() ? std::string(otherwise) : given.back();
}

std::vector<std::string> invocation::all(std::string_view name) const {
  const auto found = given_.find(name);
  return found == given_.end() ? std::vector<std::string>() : found->second;
}

result<uint64_t> invocation::number(std::string_view name, uint64_t least, uint64_t most) const {
  const auto digits = text(name);
  const auto value = parse_number(digits);
  if (!value || *value < least || *value > most) {
    return fail(errc::invalid,
                fmt::format("{}: \"{}\" is not a whole number from {} to {}", name, digits, least, most));
  }
  return *value;
}

result<uint64_t> invocation::size(std::string_view name) const {
  return naming(name, parse_size(text(name)));
}

result<duration> invocation::span(std::string_view name) const {
  return naming(name, parse_period(text(name)));
}

result<endpoint> invocation::where() const {
  const auto usual = environment("STREW_ENDPOINT");
  return parse_endpoint(text("--endpoint", usual.empty() ? default_endpoint : usual));
}

result<remote> invocation::connect() const {
  TRY(auto node, where());
  TRY(auto key, find_users_key());
  return remote(std::move(node), std::move(key));
}

result<> invocation::confirm(std::string_view question) const {
  if (has("--yes")) return done{};
  if (::isatty(STDIN_FILENO) == 0) {
    return fail(errc::denied,
                fmt::format("{} Nothing was changed: there is no terminal to ask on; add --yes", question));
  }
  std::fflush(stdout);
  fmt::print(stderr, "{} [y/N] ", printable(question));
  std::array<char, 16> line{};
  const auto answer = lower_case(trimmed(std::fgets(line.data(), line.size(), stdin) == nullptr ? "" : line.data()));
  if (answer == "y" || answer == "yes") return done{};
  return fail(errc::denied, "nothing was changed");
}

}  // namespace strew
