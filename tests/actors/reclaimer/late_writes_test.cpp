// What is written long before it is named must either be kept or be refused.

#include "actors/framework/board.hpp"
#include "actors/store_access/registry_pages.hpp"
#include "actors/store_access/segment_writer.hpp"
#include "messages/catalog.hpp"
#include "storage/bucket/keys.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

struct late_writer {
  late_writer() {
    REQUIRE(cluster.until_serving());
    bucket = must(cluster.run(cluster.make_bucket(0, "bucket")));
    must(keep_history(cluster, bucket, 0));
  }

  template <class T>
  T on_node(std::function<task<T>(service&)> work) {
    const auto outcome = cluster.start_on<T>(0, std::move(work));
    REQUIRE(cluster.run_until([&] { return outcome->has_value(); }));
    return must(**outcome);
  }

  sim_cluster cluster;
  bucket_id bucket{};
  buffer bytes = random_bytes(50'000, 1);
};

TEST_CASE_METHOD(late_writer, "a shared segment is spared for as long as any of its bodies may be committed") {
  std::array<uint64_t, 8> handles{};
  for (auto& handle : handles) handle = must(cluster.call<role::client>(0, begin_write{bucket})).handle;
  std::vector<std::shared_ptr<std::optional<result<write_bytes::reply>>>> writes;
  for (const uint64_t handle : handles) {
    writes.push_back(cluster.start(cluster.ask<role::client>(0, write_bytes{handle, 0, bytes, true})));
  }
  cluster.run_for(1s);
  for (const auto& one : writes) must(one->value());
  for (size_t at = 0; at + 1 < handles.size(); ++at) must(cluster.call<role::client>(0, close_handle{handles.at(at)}));
  must(run_gc(cluster));
  const change put{.key = "last", .object = {.size = bytes.size()}};
  must(cluster.call<role::client>(0, apply_change{{bucket}, put, handles.back()}));
  CHECK(must(cluster.run(cluster.get(1, bucket, "last"))) == bytes);
}

TEST_CASE_METHOD(late_writer, "an object is not moved to a copy that reclaiming has taken meanwhile") {
  must(cluster.run(cluster.put(0, bucket, "key", bytes)));
  const auto edit = must(head_of(cluster, bucket)).tail.back().edits.at(0);
  const piece from = must(decode<object>(edit.value)).body.layout.value().pieces.at(0);
  const auto copy = on_node<piece>([&](service& self) -> task<piece> {
    segment_writer writer(self);
    const write_purpose purpose{bucket, policy_id{}, self.node().stamp()};
    co_return co_await writer.write(purpose, bytes);
  });
  cluster.run_for(1s);
  must(run_gc(cluster));
  const repack_objects late{{{.key = edit.key, .from = from, .to = copy}}};
  must(cluster.call<role::catalog>(owner_of(cluster, bucket), late, raw(bucket)));
  CHECK(must(cluster.run(cluster.get(1, bucket, "key"))) == bytes);
}

TEST_CASE_METHOD(late_writer, "a page that no map names is released only after its writer has been fenced", "[scale]") {
  const auto page = on_node<page_ref>([](service& self) -> task<page_ref> {
    const auto known = self.node().board().map();
    const auto empty = std::make_shared<const registry_layer>(registry_page());
    co_return co_await write_page(self, known->map, empty, std::nullopt);
  });
  const auto status_of = [&](const record_ref& record) {
    return cluster.call(cluster.path_of(record.members[0].drive), read_record{record, 0});
  };
  const auto map_revision = [&] {
    return must(status_of(cluster.context(0).board().map()->record)).status.held.back().revision;
  };
  revision before_release;
  const auto released = [&] {
    if (status_of(page.record).is(errc::released)) return true;
    before_release = map_revision();
    return false;
  };
  cluster.run_for(59min);
  REQUIRE(cluster.poll_until(released, 10min, 5s));
  CHECK(map_revision() > before_release);
}

}  // namespace
}  // namespace strew::test
