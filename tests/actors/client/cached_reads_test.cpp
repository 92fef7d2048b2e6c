#include "tests/simulation/harness/cluster.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

/// One node with an object of two segments and a half, all in its disks' caches.
struct cached_object {
  static constexpr uint32_t segment_bytes = 80'000;
  static constexpr uint32_t step_bytes = 25'000;

  cached_object() {
    REQUIRE(cluster.until_serving());
    bucket = must(cluster.run(cluster.make_bucket(0, "cached")));
    must(cluster.run(cluster.put(0, bucket, "key", bytes, {}, segment_bytes)));
    set_cached(true);
    const open_object wanted{.bucket = {bucket}, .key = "key", .with_body = true};
    handle = must(cluster.call<role::client>(0, wanted)).handle;
  }

  void set_cached(bool cached) {
    for (const auto& path : cluster.paths()) cluster.disk(path).inject.reads_are_cached = cached;
  }

  /// A short step in place of a read of all that is left, or else that read.
  result<buffer> step(uint32_t number, bool only_cached = true) {
    const uint32_t offset = number * step_bytes;
    const read_bytes wanted{handle, offset, static_cast<uint32_t>(bytes.size()) - offset, only_cached ? step_bytes : 0};
    TRY(const auto read, cluster.call<role::client>(0, wanted));
    return buffer::join(read.chunks);
  }

  std::pair<std::string, slice_info> slice_of_first_segment(unsigned index) {
    for (const auto& path : cluster.paths()) {
      for (const auto& slice : cluster.slices_at(path)) {
        if (!slice.metadata && slice.key.segment.number == 0 && slice.key.column.index == index) return {path, slice};
      }
    }
    throw std::runtime_error("there is no such slice");
  }

  sim_cluster cluster{{.nodes = 1, .drives_per_node = 6}};
  buffer bytes = random_bytes(8 * step_bytes, 1);
  bucket_id bucket{};
  uint64_t handle = 0;
};

TEST_CASE_METHOD(cached_object, "steps from the cache cross slices and segments, and yield nothing once it is cold") {
  CHECK(must(step(0, false)) == bytes);
  for (uint32_t number = 0; number < 8; ++number)
    CHECK(must(step(number)) == bytes.part(number * step_bytes, step_bytes));
  set_cached(false);
  CHECK(must(step(0)).empty());
  CHECK(must(step(0, false)) == bytes);
}

TEST_CASE_METHOD(cached_object, "a corrupt slice in the cache is not served, and is read around") {
  must(step(0, false));
  const auto [path, slice] = slice_of_first_segment(0);
  cluster.corrupt_slice(path, slice.key);
  CHECK(must(step(0)).empty());
  CHECK(must(step(0, false)) == bytes);
}

TEST_CASE_METHOD(cached_object, "a slice that was wrong when it was stored is read around, however often it is read") {
  if (GENERATE(false, true)) must(step(0, false));
  const auto [path, slice] = slice_of_first_segment(1);
  cluster.drop_slice(path, slice.key);
  must(cluster.call(path, put_slice{cluster.describe(path).drive, slice, random_bytes(segment_bytes / 4, 2)}));
  for (int round = 0; round < 2; ++round) {
    CHECK(must(step(0)).empty());
    CHECK(must(step(0, false)) == bytes);
  }
}

}  // namespace
}  // namespace strew::test
