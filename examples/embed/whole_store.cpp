// A whole store inside a CAF program: whole_store FOLDER

#include <caf/all.hpp>
#include <iostream>
#include <strew/store.hpp>

namespace api = strew::api;

int complain(const caf::error& failure) {
  std::cerr << api::describe(failure) << '\n';
  return 1;
}

int main(int count, char** words) {
  if (count != 2) return 2;
  caf::actor_system_config config;
  caf::actor_system system(config);

  const auto store = api::store::open(system, {.folder = words[1], .policy = "4+2"});
  if (!store) return complain(store.error());
  if (const auto obstacle = store->wait_until_ready(std::chrono::seconds(30))) return complain(obstacle);

  // An actor would use request(...).then(...). From main, a function view is shorter.
  auto ask = caf::make_function_view(store->client());
  const auto made = ask(api::create_bucket{"notes"});
  if (!made && api::code_of(made.error()) != api::errc::exists) return complain(made.error());

  const auto stored = ask(api::put{"notes", "hello.txt", "Hello from an embedded store"});
  if (!stored) return complain(stored.error());
  const auto fetched = ask(api::get{"notes", "hello.txt"});
  if (!fetched) return complain(fetched.error());
  std::cout << fetched->bytes << '\n';
}
