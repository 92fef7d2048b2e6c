// Lends a cluster this process's drives and its help with repairs, until standard input ends: some_roles CONFIG NODE

#include <caf/all.hpp>
#include <caf/io/middleman.hpp>
#include <iostream>
#include <limits>
#include <strew/store.hpp>

namespace api = strew::api;

int main(int count, char** words) {
  if (count != 3) return 2;
  caf::actor_system_config config;
  config.load<caf::io::middleman>();
  caf::actor_system system(config);

  const api::roles roles{.catalogs = false, .monitor = false, .maintenance = true};
  const api::options options{.log = [](api::log_level level, std::string_view line) {
    if (level >= api::log_level::info) std::cerr << std::string(line) + '\n';
  }};
  const auto node = api::store::join(system, words[1], words[2], roles, options);
  if (const auto failure = node ? node->wait_until_ready(std::chrono::seconds(60)) : node.error()) {
    std::cerr << api::describe(failure) << '\n';
    return 1;
  }
  std::cout << "joined\n" << std::flush;
  std::cin.ignore(std::numeric_limits<std::streamsize>::max());
}
