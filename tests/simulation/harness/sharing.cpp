#include "tests/simulation/harness/sharing.hpp"

#include "storage/bucket/points.hpp"

namespace strew::test {

task<bucket_id> fork_of(sim_cluster& cluster, unsigned node, bucket_id source, std::string name, std::string words) {
  fork_bucket request{.bucket = source, .name = std::move(name), .at = point_from_words(words)};
  CO_TRY(const auto made, co_await cluster.ask<role::client>(node, std::move(request)));
  co_return made.fork;
}

task<> commit_copy(sim_cluster& cluster, unsigned node, open_object::reply source, bucket_id into, std::string key,
                   std::string by) {
  apply_change request{
      .bucket = {into}, .change = {.key = std::move(key)}, .by = std::move(by), .source = source.handle};
  request.change.object = {.size = source.object.size, .etag = source.object.etag};
  request.bytes = source.bytes;
  const auto applied = co_await cluster.ask<role::client>(node, std::move(request));
  cluster.caller().tell(address_of<role::client>{cluster.id(node)}, close_handle{source.handle});
  CO_OK(applied);
  co_return done{};
}

task<> shared_copy(sim_cluster& cluster, unsigned node, bucket_id from, std::string source_key, bucket_id into,
                   std::string key, std::string by) {
  open_object wanted{.bucket = {from}, .key = std::move(source_key), .with_body = true};
  CO_TRY(auto source, co_await cluster.ask<role::client>(node, std::move(wanted)));
  co_return co_await commit_copy(cluster, node, std::move(source), into, std::move(key), std::move(by));
}

task<std::vector<restore_item>> restore_all(sim_cluster& cluster, unsigned node, restore_objects request) {
  std::vector<restore_item> items;
  for (bool more = true; more;) {
    CO_TRY(const auto page, co_await cluster.ask<role::client>(node, request));
    items.insert(items.end(), page.items.begin(), page.items.end());
    request.scope.after = page.next;
    more = page.more;
  }
  co_return items;
}

}  // namespace strew::test
