#include "storage/registry.hpp"

#include "storage/random.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

/// A map and its pages, as a keeper would keep them.
struct paged_registry {
  registry now() const {
    auto layers = stored;
    layers.push_back(std::make_shared<registry_layer>(map.recent));
    return registry(std::move(layers));
  }

  void edit(const registry_page& change) {
    ++map.version;
    apply_edit(map, change);
    if (weight_of(map.recent) < 600) return;
    auto run = plan_run(map, stored);
    stored.resize(run.kept_pages);
    for (auto& page : run.pages) stored.push_back(std::make_shared<registry_layer>(std::move(page)));
    map.pages.resize(stored.size());
    map.recent = {};
  }

  cluster_map map;
  std::vector<layer_ptr> stored;
};

TEST_CASE("pages agree with a map while buckets, keys and remotes come and go under the same names") {
  random_source random(GENERATE(range(1, 5)));
  paged_registry paged;
  std::map<std::string, bucket_entry> buckets;
  std::set<bucket_id> removed;
  std::set<std::string> keys;
  for (uint64_t step = 1; step < 600; ++step) {
    const auto name = std::to_string(random.below(40));
    const uint64_t choice = random.below(6);
    if (choice == 0 && keys.erase(name) > 0) {
      paged.edit({.removed_keys = {name}, .removed_remotes = {name}});
    } else if (choice == 0) {
      paged.edit({.keys = {{.name = name, .access_key = *keys.insert(name).first}}, .remotes = {{name}}});
    } else if (choice == 1 && !removed.empty()) {
      paged.edit({.forgotten_buckets = {removed.extract(removed.begin()).value()}});
    } else if (choice == 2 && buckets.contains(name)) {
      paged.edit({.removed_buckets = {*removed.insert(buckets.extract(name).mapped().id).first}});
    } else {
      auto& bucket = buckets.try_emplace(name, bucket_entry{.id = bucket_id{step}, .name = name}).first->second;
      bucket.history_seconds = step;
      paged.edit({.buckets = {bucket}});
    }

    const registry names = paged.now();
    const auto all = names.flattened(false);
    REQUIRE(std::ranges::equal(all.buckets, buckets, {}, {}, [](const auto& one) { return one.second; }));
    REQUIRE(std::ranges::equal(all.removed_buckets, removed));
    REQUIRE(all.keys.size() == keys.size());
    REQUIRE(std::ranges::equal(all.remotes, keys, {}, &remote_entry::name));
    REQUIRE((names.named(name) != nullptr) == buckets.contains(name));
    REQUIRE((names.key(name) != nullptr) == keys.contains(name));
    REQUIRE(paged.stored.size() < 8);
  }
}

TEST_CASE("a key that is no admin may own half of the buckets") {
  paged_registry paged;
  const bool admin = GENERATE(false, true);
  paged.edit({.buckets = {{.id = bucket_id{1}, .name = "a", .owner = "user"}},
              .keys = {{.name = "key", .user = "user", .access_key = "KEY", .admin = admin}}});
  CHECK(paged.now().admits({.buckets = {{.id = bucket_id{2}, .name = "b", .owner = "user"}}}, 2).ok() == admin);
  CHECK(paged.now().admits({.buckets = {{.id = bucket_id{2}, .name = "b", .owner = "other"}}}, 2).ok());
}

TEST_CASE("a name is given out once, and the count of buckets is bounded") {
  paged_registry paged;
  const bucket_entry first{.id = bucket_id{1}, .name = "a"};
  paged.edit({.buckets = {first}});
  CHECK(paged.now().admits({.buckets = {first}}, 1).ok());
  CHECK(paged.now().admits({.buckets = {{.id = bucket_id{2}, .name = "a"}}}, 2).is(errc::exists));
  CHECK(paged.now().admits({.buckets = {{.id = bucket_id{2}, .name = "b"}}}, 1).is(errc::over_quota));
}

}  // namespace
}  // namespace strew::test
