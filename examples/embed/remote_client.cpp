// Streams an object of any size through a client of a running cluster: remote_client CONFIG BUCKET FROM_KEY TO_KEY

#include <caf/all.hpp>
#include <caf/io/middleman.hpp>
#include <iostream>
#include <strew/store.hpp>

namespace api = strew::api;

caf::expected<api::object_info> copy_object(const api::client& client, const char* bucket, const char* from,
                                            const char* to) {
  auto ask = caf::make_function_view(client);
  const auto source = ask(api::begin_get{bucket, from});
  if (!source) return source.error();
  const auto target = ask(api::begin_put{bucket, to, source->info.headers, {.absent = true}});
  if (!target) return target.error();
  for (;;) {
    auto next = ask(api::read_next{source->id});
    if (!next) return next.error();
    if (next->bytes.empty()) return ask(api::finish_put{target->id});
    if (const auto taken = ask(api::append{target->id, std::move(next->bytes)}); !taken) return taken.error();
  }
}

int main(int count, char** words) {
  if (count != 5) return 2;
  caf::actor_system_config config;
  config.load<caf::io::middleman>();
  caf::actor_system system(config);

  const auto cluster = api::store::connect(system, words[1]);
  const auto obstacle = cluster ? cluster->wait_until_ready(std::chrono::seconds(30)) : cluster.error();
  const auto copied = obstacle ? obstacle : copy_object(cluster->client(), words[2], words[3], words[4]);
  if (!copied) {
    std::cerr << api::describe(copied.error()) << '\n';
    return 1;
  }
  std::cout << "copied " << copied->size << " bytes\n";
}
