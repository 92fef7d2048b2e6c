#include "actors/monitor/orders.hpp"
#include "messages/catalog.hpp"
#include "messages/upkeep.hpp"
#include "storage/bucket/keys.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

/// A bucket without history, whose tree has three levels and is folded every few edits.
struct deep_bucket {
  deep_bucket() {
    REQUIRE(cluster.until_serving());
    bucket = must(cluster.run(cluster.make_bucket(0, "deep")));
    must(keep_history(cluster, bucket, 0));
    for (int at = 10; at < 40; ++at) put(std::to_string(at), at % 2 == 0 ? 20'000 : 100);
    must(run_gc(cluster));
    nodes = must(tree_of(cluster, bucket));
    REQUIRE(nodes.front().level >= 2);
  }

  void put(const std::string& key, size_t size) {
    must(cluster.run(cluster.put(0, bucket, key, model[key] = random_bytes(size, ++made))));
  }

  void remove(const std::string& key) {
    must(cluster.run(cluster.remove(0, bucket, key)));
    model.erase(key);
  }

  void lose(const piece& where) {
    slices = destroy_blob(cluster, where.blob.name);
    must(restart_all(cluster));
  }

  void bring_back() {
    for (const auto& [path, slice] : slices) must(cluster.call(path, slice));
    cluster.run_for(3s);
  }

  store_status fresh_status() {
    const auto ordered = cluster.start_on<done>(0, [](service& self) { return order_survey(self, false); });
    cluster.run_for(10s);
    must(ordered->value());
    return must(cluster.call<role::monitor>(0, get_status())).status;
  }

  sim_cluster cluster{{.nodes = 1, .drives_per_node = 6, .adjust = [](node_settings& settings) {
                         settings.index = {.fewest_edits_to_fold = 10, .node_bytes = 300};
                       }}};
  bucket_id bucket{};
  bucket_contents model;
  uint64_t made = 0;
  std::vector<placed_node> nodes;
  std::vector<std::pair<std::string, put_slice>> slices;
};

TEST_CASE_METHOD(deep_bucket, "a lost leaf costs its own keys, is named, and brings them back if it returns") {
  const auto leaf = nodes[nodes.size() - 3];
  const auto first = user_key_of(leaf.keys.at(0));
  const auto second = user_key_of(leaf.keys.at(1));
  lose(leaf.where);
  CHECK(cluster.run(cluster.get(0, bucket, second)).is(errc::lost));
  CHECK(must(keys_of(cluster, 0, bucket)).size() == model.size() - leaf.keys.size());
  const auto status = fresh_status();
  CHECK(status.health == health::critical);
  CHECK_THAT(status.progress.lost.at(0).detail, Catch::Contains("from \"" + first + "\""));

  // Many folds and passes, with edits under the lost leaf among them.
  put(first + "-new", 100);
  remove(first);
  const uint64_t before = stored_bytes(cluster);
  for (int at = 0; at < 40; ++at) put("busy", 100'000);
  must(run_gc(cluster));
  CHECK(stored_bytes(cluster) < before + 300'000);
  CHECK(must(head_of(cluster, bucket)).root.carried_edits == 2);
  must(restart_all(cluster));
  CHECK(must(cluster.run(cluster.get(0, bucket, first + "-new"))) == model[first + "-new"]);

  bring_back();
  CHECK(must(contents_of(cluster, 0, bucket)) == model);
  put("last", 100);
  must(run_gc(cluster));
  CHECK(must(head_of(cluster, bucket)).root.carried_edits == 0);
  CHECK(must(contents_of(cluster, 0, bucket)) == model);
}

TEST_CASE_METHOD(deep_bucket,
                 "forgetting a lost node, at any level, returns the store to health and frees what it held") {
  const auto victim = nodes.at(GENERATE(0, 1, -1) % nodes.size());
  lose(victim.where);
  put("10-new", 100);
  put("39-new", 100);
  const auto left = must(contents_of(cluster, 0, bucket));
  REQUIRE(left.size() < model.size());
  CHECK(must(cluster.call<role::client>(0, forget_losses{bucket})).parts == 1);
  must(run_gc(cluster));
  CHECK(must(contents_of(cluster, 0, bucket)) == left);
  CHECK(fresh_status().health == health::ok);
  for (const auto& [key, bytes] : left) remove(key);
  must(run_gc(cluster));
  CHECK(stored_bytes(cluster) < 5000);
}

TEST_CASE_METHOD(deep_bucket, "a leaf that a drive out of reach may have is not taken for lost") {
  lose(nodes.back().where);
  cluster.remove_drive("a/5");
  cluster.run_for(3s);
  CHECK(keys_of(cluster, 0, bucket).is(errc::unreadable));
  CHECK(cluster.run(cluster.remove(0, bucket, "39")).is(errc::unreadable));
  const size_t before = cluster.slices_at("a/0").size();
  CHECK_FALSE(run_gc(cluster));
  CHECK(cluster.slices_at("a/0").size() >= before);
}

TEST_CASE_METHOD(deep_bucket,
                 "a lost journal segment costs its own changes, is named, and brings them back if it returns") {
  const auto old = model["10"];
  must(keep_history(cluster, bucket, 3600));
  put("10", 20'000);
  must(cluster.call<role::catalog>(0, seal_journal(), raw(bucket)));
  const auto segment = must(head_of(cluster, bucket)).root.journal.back();
  put("11", 100);
  must(cluster.call<role::catalog>(0, seal_journal(), raw(bucket)));
  lose(segment.segment);

  CHECK(cluster.run(cluster.get(0, bucket, "10")).is(errc::lost));
  CHECK(must(keys_of(cluster, 0, bucket)).size() == model.size());
  CHECK(!must(cluster.call<role::client>(0, list_history{.bucket = bucket, .limit = 100})).entries.empty());
  CHECK(must(cluster.run(cluster.get(0, bucket, "11"))) == model["11"]);
  CHECK_THAT(must(losses_of(cluster, bucket)).at(0).detail, Catch::Contains(fmt::format("to {},", segment.last)));
  must(keep_history(cluster, bucket, 0));
  for (int at = 0; at < 30; ++at) put("busy", 100);
  must(run_gc(cluster));

  if (GENERATE(false, true)) {
    CHECK(must(cluster.call<role::client>(0, forget_losses{bucket})).parts == 1);
    model["10"] = old;
    must(keep_history(cluster, bucket, 3600));
  }
  bring_back();
  must(run_gc(cluster));
  CHECK(must(losses_of(cluster, bucket)).empty());
  CHECK(must(contents_of(cluster, 0, bucket)) == model);
}

TEST_CASE_METHOD(deep_bucket, "a fold that a rollback overtakes does not undo it") {
  must(cluster.call<role::client>(0, create_snapshot{bucket, {}, "before"}));
  const auto before = model;
  const uint64_t start = must(head_of(cluster, bucket)).root.start.version;
  for (const auto& path : cluster.paths()) cluster.slow_drive(path, 20ms);
  for (int at = 0; at < 10; ++at) put(std::to_string(10 + (3 * at)), 100);
  cluster.run_for(1ms * GENERATE(0, 60, 100));
  REQUIRE(must(head_of(cluster, bucket)).root.start.version == start);
  must(roll_back_to(cluster, 0, bucket, "before"));
  cluster.run_for(2s);
  must(restart_all(cluster));
  CHECK(must(contents_of(cluster, 0, bucket)) == before);
}

TEST_CASE_METHOD(deep_bucket, "no write hides a version that was lost with the index, and may come back") {
  must(keep_history(cluster, bucket, 3600));
  must(edit_bucket(cluster, bucket, [](bucket_entry& entry) { entry.versioning = versioning::enabled; }));
  auto victim = nodes.back().where;
  if (GENERATE(false, true)) {
    put("39", 100);
    must(cluster.call<role::catalog>(0, seal_journal(), raw(bucket)));
    victim = must(head_of(cluster, bucket)).root.journal.back().segment;
    put("11", 100);
  }
  lose(victim);
  CHECK(cluster.run(cluster.put(0, bucket, "39", random_bytes(100, 0))).is(errc::lost));
  CHECK(cluster.run(cluster.remove(0, bucket, "39")).is(errc::lost));
  bring_back();
  cluster.run_for(10s);
  CHECK(must(contents_of(cluster, 0, bucket)) == model);
}

TEST_CASE_METHOD(deep_bucket, "a listing whose tree is reclaimed under it starts again, and leaves nothing out") {
  must(restart_all(cluster));
  REQUIRE(cluster.run(cluster.get(0, bucket, "10")));
  const unsigned reader = cluster.add_node(0);
  REQUIRE(cluster.until_serving());
  bool holding = true;
  cluster.network.drop_if = [&](const frame& message) {
    return holding && message.from.node == cluster.id(reader) && message.type == &get_slice::descriptor;
  };
  const auto listed = cluster.start(cluster.ask<role::client>(reader, list_bucket{{bucket}, {.limit = 100}}));
  for (int at = 10; at < 40; ++at) put(std::to_string(at), 100);
  must(run_gc(cluster));
  holding = false;
  REQUIRE(cluster.run_until([&] { return listed->has_value(); }));
  CHECK(must(listed->value()).listing.entries.size() == model.size());
}

TEST_CASE_METHOD(deep_bucket, "a fold that runs out of room gives back what it wrote") {
  must(keep_history(cluster, bucket, 3600));
  for (int at = 10; at < 40; at += 4) put(std::to_string(at), 100);
  cluster.run_for(10s);
  const auto start = must(head_of(cluster, bucket)).root.start;
  const size_t before = cluster.slices_at("a/0").size();
  // An idle catalog folds before it stops.
  cluster.run_for(30s);
  const uint64_t used = cluster.disk("a/0").used_bytes();
  REQUIRE(cluster.run_until([&] { return cluster.disk("a/0").used_bytes() > used + (2 * buffer::page_bytes); }));
  cluster.disk("a/3").inject.foreign_bytes = fake_disk::default_capacity / 8 * 7;
  cluster.run_for(1s);
  REQUIRE(must(head_of(cluster, bucket)).root.start == start);
  CHECK(cluster.slices_at("a/0").size() == before);
}

}  // namespace
}  // namespace strew::test
