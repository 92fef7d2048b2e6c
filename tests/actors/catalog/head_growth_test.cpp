// A commit adds to the head's record only what is new.

#include "actors/framework/board.hpp"
#include "actors/store_access/record_io.hpp"
#include "storage/bucket/head_format.hpp"
#include "tests/simulation/harness/buckets.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

struct growing_bucket {
  growing_bucket() {
    REQUIRE(cluster.until_serving());
    bucket = must(cluster.run(cluster.make_bucket(0, "bucket")));
    cluster.run_for(1s);
    owner = owner_of(cluster, bucket);
  }

  void put_more(size_t count) {
    for (; count > 0; --count) {
      const auto key = std::to_string(held.size());
      must(cluster.run(cluster.put(owner, bucket, key, held[key] = random_bytes(8000, held.size()))));
    }
  }

  sim_cluster cluster;
  bucket_id bucket{};
  unsigned owner = 0;
  bucket_contents held;
};

TEST_CASE_METHOD(growing_bucket, "a small object costs the same to commit, and to see, however long the tail is") {
  const auto traffic_of_one = [&] {
    const uint64_t before = cluster.network.seen.bytes;
    put_more(1);
    must(cluster.run(cluster.get((owner + 1) % 3, bucket, "0")));
    return cluster.network.seen.bytes - before;
  };
  if (GENERATE(false, true)) {  // such a member never has the revision that the next builds on
    cluster.disk(cluster.name((owner + 2) % 3) + "/0").inject.read_only = true;
    put_more(1);
    cluster.run_for(1s);
  }
  put_more(2);
  traffic_of_one();
  const uint64_t short_tail = traffic_of_one();
  put_more(25);
  traffic_of_one();
  REQUIRE(must(head_of(cluster, bucket)).tail.size() > 25);
  CHECK(traffic_of_one() < short_tail * 3 / 2);
}

TEST_CASE_METHOD(growing_bucket, "members that missed a commit hold the next one whole, and outlast the others") {
  const unsigned behind = (owner + 1) % 3;
  put_more(3);
  cluster.network.drop_if = [&](const frame& sent) {
    return sent.type == &write_record::descriptor && sent.to.node == cluster.id(behind);
  };
  put_more(1);
  cluster.network.drop_if = nullptr;
  cluster.crash((owner + 2) % 3);
  const uint64_t takeovers = cluster.context(owner).board().counters().takeovers;
  put_more(2);
  CHECK(cluster.context(owner).board().counters().takeovers == takeovers);
  cluster.crash(owner);
  cluster.restart((owner + 2) % 3);
  REQUIRE(cluster.until_serving());
  CHECK((must(contents_of(cluster, behind, bucket)) == held));
}

TEST_CASE_METHOD(growing_bucket, "a takeover repeats the very slices that it found") {
  put_more(3);
  const record_ref record = cluster.context(owner).board().map()->find(bucket)->head;
  const auto newest = [&] {
    const auto path = cluster.path_of(record.members[0].drive);
    return must(cluster.call(path, read_record{record, 0, true})).status.held.back();
  };
  const held_revision found = newest();
  const auto taken = cluster.start_on<done>((owner + 1) % 3, [&](service& self) -> task<> {
    record_owner rival(self);
    co_return co_await rival.take_over(record, std::nullopt);
  });
  cluster.run_for(20ms);
  must(taken->value());
  CHECK(newest().origin == found.revision);
  CHECK((newest().slice == found.slice));
}

TEST_CASE("heads read back as they were however they change, and one that is cut short is refused") {
  head_encoder encoder;
  random_source random(1);
  bucket_head head;
  std::vector<std::pair<bucket_head, buffer>> encoded;
  for (uint64_t step = 0; step < 200; ++step) {
    const uint64_t choice = random.below(10);
    if (choice == 0) ++head.horizon;
    if (choice == 1 && !head.tail.empty()) head.tail.erase(head.tail.begin());
    if (choice == 2) head.tail.clear();
    if (random.below(3) > 0) {
      ++head.latest.version;
      head.tail.push_back({.mark = head.latest, .edits = {{"key", random_bytes(100, step)}}});
    }
    encoded.emplace_back(head, buffer());
    encoded.back().second = encoder.encode(head);
    REQUIRE(head == encoded.back().first);
  }
  for (const auto& [then, bytes] : encoded) {
    REQUIRE(must(decode_head(bytes)) == then);
    REQUIRE(decode_head(bytes.part(0, bytes.size() - 8)).is(errc::corrupt));
  }
  CHECK(must(decode_head(encode(head))) == head);
}

}  // namespace
}  // namespace strew::test
