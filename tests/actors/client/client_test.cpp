#include <algorithm>

#include "actors/framework/board.hpp"
#include "tests/simulation/harness/cluster.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

inspect_object::reply inspection_of(sim_cluster& cluster, bucket_id bucket, const std::string& key, bool read = false) {
  return must(cluster.call<role::client>(0, inspect_object{{bucket}, key, read}));
}

TEST_CASE("objects of every size written through one node are read through another") {
  sim_cluster cluster;
  REQUIRE(cluster.until_serving());
  const auto bucket = must(cluster.run(cluster.make_bucket(0, "sizes")));
  for (const size_t size : {0, 1, 3, 4096, 16384, 16385, 65537, 300'001}) {
    CAPTURE(size);
    const auto bytes = random_bytes(size, size);
    must(cluster.run(cluster.put(1, bucket, "key", bytes, {}, 100'000)));
    CHECK(must(cluster.run(cluster.get(2, bucket, "key"))) == bytes);
    CHECK(inspection_of(cluster, bucket, "key").tolerance == 2);
    CHECK(must(cluster.run(cluster.get(0, bucket, "key"))) == bytes);
  }
  CHECK(cluster.run(cluster.get(0, bucket, "other")).is(errc::no_such_key));
}

TEST_CASE("any range of an object with a manifest is read right, with all drives and with two gone") {
  sim_cluster cluster({.nodes = 1, .drives_per_node = 6});
  REQUIRE(cluster.until_serving());
  const auto bucket = must(cluster.run(cluster.make_bucket(0, "ranges")));
  const auto bytes = random_bytes(17 * 64 * 101, 1);
  must(cluster.run(cluster.put(0, bucket, "key", bytes, {}, 101)));
  if (GENERATE(false, true)) {
    cluster.remove_drive("a/1");
    cluster.remove_drive("a/4");
  }
  const auto opened =
      must(cluster.call<role::client>(0, open_object{.bucket = {bucket}, .key = "key", .with_body = true}));
  random_source random(1);
  for (int round = 0; round < 60; ++round) {
    const auto length = static_cast<uint32_t>(1 + random.below(400));
    const uint64_t offset = random.below(bytes.size() - length + 1);
    const auto read = must(cluster.call<role::client>(0, read_bytes{opened.handle, offset, length}));
    REQUIRE(buffer::join(read.chunks) == bytes.part(offset, length));
  }
}

TEST_CASE("corrupt slices are read around, and past the tolerance a read fails clearly") {
  sim_cluster cluster({.nodes = 1, .drives_per_node = 6});
  REQUIRE(cluster.until_serving());
  const auto bucket = must(cluster.run(cluster.make_bucket(0, "rot")));
  const auto bytes = random_bytes(100'000, 1);
  must(cluster.run(cluster.put(0, bucket, "key", bytes)));
  const int damaged = GENERATE(2, 3);
  for (const auto& path : cluster.paths()) {
    for (const auto& slice : cluster.slices_at(path)) {
      if (!slice.metadata && slice.key.column.index < damaged) cluster.corrupt_slice(path, slice.key);
    }
  }
  const auto read = cluster.run(cluster.get(0, bucket, "key"));
  CHECK((damaged == 2 ? must(read) == bytes : read.is(errc::unreadable)));
}

TEST_CASE("with a node away, writes lower k so far that they outlast the loss of another") {
  sim_cluster cluster;
  REQUIRE(cluster.until_serving());
  const auto bucket = must(cluster.run(cluster.make_bucket(0, "lowered")));
  const auto bytes = random_bytes(100'000, 1);
  cluster.pause(2);
  const auto began = cluster.caller().now();
  must(cluster.run(cluster.put(0, bucket, "key", bytes)));
  CHECK(cluster.caller().now() - began < 3s);
  const auto inspected = inspection_of(cluster, bucket, "key");
  CHECK(inspected.segments.at(0).k == 2);
  CHECK(inspected.tolerance == 2);
  cluster.crash(1);
  cluster.resume(2);
  CHECK(must(cluster.run(cluster.get(2, bucket, "key"))) == bytes);
}

TEST_CASE("a slow drive is replaced in the read that meets it, avoided after, and used again once it recovers") {
  sim_cluster cluster({.nodes = 1, .drives_per_node = 6});
  REQUIRE(cluster.until_serving());
  const auto bucket = must(cluster.run(cluster.make_bucket(0, "slow")));
  must(cluster.run(cluster.put(0, bucket, "key", random_bytes(100'000, 1))));
  const auto first = inspection_of(cluster, bucket, "key").segments.at(0).slices.at(0).drive;
  const auto reads_first = [&] {
    return std::ranges::count(inspection_of(cluster, bucket, "key", true).read, first, &inspect_object::timing::drive) >
           0;
  };
  REQUIRE(reads_first());
  const auto path = cluster.path_of(first);
  cluster.slow_drive(path, 500ms);
  const auto began = cluster.caller().now();
  must(cluster.run(cluster.get(0, bucket, "key")));
  CHECK(cluster.caller().now() - began < 100ms);
  CHECK(cluster.context(0).board().counters().replaced_slices > 0);
  CHECK_FALSE(reads_first());
  cluster.slow_drive(path, 0ms);
  CHECK(cluster.poll_until(reads_first, 20s));
}

TEST_CASE("a bucket's name is taken once, and freed by deleting it when it is empty") {
  sim_cluster cluster;
  REQUIRE(cluster.until_serving());
  const auto one = cluster.start(cluster.make_bucket(0, "name"));
  const auto other = cluster.start(cluster.make_bucket(1, "name"));
  REQUIRE(cluster.run_until([&] { return *one && *other; }));
  REQUIRE(((*one)->is(errc::exists) != (*other)->is(errc::exists)));
  const auto bucket = must((*one)->ok() ? **one : **other);
  must(cluster.run(cluster.put(2, bucket, "key", {})));
  CHECK(cluster.call<role::client>(0, delete_bucket{bucket}).is(errc::not_empty));
  must(cluster.run(cluster.remove(1, bucket, "key")));
  must(cluster.call<role::client>(0, delete_bucket{bucket}));
  CHECK(cluster.run(cluster.put(2, bucket, "key", {})).is(errc::no_such_bucket));
  CHECK(must(cluster.run(cluster.make_bucket(2, "name"))) != bucket);
}

}  // namespace
}  // namespace strew::test
