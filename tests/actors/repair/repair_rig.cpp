#include "tests/actors/repair/repair_rig.hpp"

#include <algorithm>

#include "actors/monitor/orders.hpp"
#include "codec/checksum.hpp"
#include "tests/support/bytes.hpp"

namespace strew::test {
namespace {

class order_giver final : public service {
public:
  order_giver(node_context& node, std::function<task<>(service&)> given, std::optional<result<>>& outcome)
      : service(node, node.local<role::gateway>()), given_(std::move(given)), outcome_(outcome) {}

private:
  void on_start() override { spawn(give()); }

  task<> give() {
    auto outcome = co_await given_(*this);
    outcome_.emplace(std::move(outcome));
    co_return done{};
  }

  std::function<task<>(service&)> given_;
  std::optional<result<>>& outcome_;
};

}  // namespace

repair_rig::repair_rig(cluster_shape shape) : cluster(std::move(shape)) {
  REQUIRE(cluster.until_serving());
  bucket = must(cluster.run(cluster.make_bucket(0, "kept")));
}

unsigned repair_rig::first_running() const {
  unsigned node = 0;
  while (!cluster.running(node)) ++node;
  return node;
}

void repair_rig::put(const std::string& key, const std::string& policy) {
  const buffer bytes = random_bytes(object_bytes, hash64(key));
  apply_change request{.bucket = {.id = bucket}, .change = {.key = key}, .bytes = bytes, .policy = policy};
  request.change.object = {.size = bytes.size(), .etag = key};
  must(cluster.call<role::client>(first_running(), request));
  objects_[key] = bytes;
}

void repair_rig::put_many(size_t count) {
  for (size_t made = 0; made < count; ++made) put("object-" + std::to_string(objects_.size()));
}

repair_rig::placed repair_rig::put_and_find(const std::string& key, const std::string& policy) {
  put(key, policy);
  cluster.run_for(100ms);
  std::map<slice_key, std::string> found;
  for (const std::string& path : cluster.paths()) {
    for (const slice_info& slice : cluster.slices_at(path)) {
      if (slice.segment_crc == crc32c(objects_[key].view())) found[slice.key] = path;
    }
  }
  placed slices;
  for (const auto& [slice, path] : found) {
    slices.keys.push_back(slice);
    slices.paths.push_back(path);
  }
  return slices;
}

void repair_rig::check_objects(unsigned node) {
  for (const auto& [key, bytes] : objects_) {
    INFO(key);
    CHECK(must(cluster.run(cluster.get(node, bucket, key))) == bytes);
  }
}

result<> repair_rig::order(std::function<task<>(service&)> given) {
  node_context& node = cluster.context(first_running());
  std::optional<result<>> outcome;
  node.routes().attach(node.local<role::gateway>(),
                       [&] { return node.world().launch(std::make_unique<order_giver>(node, given, outcome)); });
  REQUIRE(cluster.run_until([&] { return outcome.has_value(); }));
  node.routes().detach(node.local<role::gateway>());
  return outcome.value();
}

const cluster_map& repair_rig::map() {
  known_ = cluster.context(first_running()).board().map();
  return known_->map;
}

const drive_entry& repair_rig::entry(drive_id drive) {
  return *std::ranges::find(map().drives, drive, &drive_entry::id);
}

store_status repair_rig::status(uint32_t tasks) {
  return must(cluster.call<role::monitor>(first_running(), get_status{tasks})).status;
}

store_status repair_rig::settle() {
  REQUIRE(cluster.poll_until([&] { return order([](service& self) { return order_survey(self, false); }).ok(); }));
  store_status last;
  cluster.poll_until([&] { return (last = status()).outlook == repair_outlook::settled; });
  CAPTURE(last.activity, last.progress.obstacles);
  REQUIRE(last.outlook == repair_outlook::settled);
  REQUIRE(last.health == health::ok);
  return last;
}

bool repair_rig::holds(const std::string& path, const slice_key& key) {
  const auto found = cluster.call(path, find_slices{drive_at(path), key.column.group, key.segment, false});
  return found && std::ranges::any_of(found->slices, [&](const auto& one) { return one.key == key && !one.corrupt; });
}

void repair_rig::check_slices() {
  std::map<uint32_t, size_t> slices_by_checksum;
  std::map<uint32_t, size_t> widths;
  const auto live = cluster.context(first_running()).board().live();
  for (const auto& [drive, found] : live->drives) {
    for (const slice_info& slice : cluster.slices_at(found.report.path)) {
      const group& laid_out = map().groups.at(raw(slice.key.column.group));
      const bool right =
          laid_out.drives.at(slice.key.column.index) == drive && !slice.corrupt &&
          (slice.metadata ? slice.key.k <= laid_out.index_k : slice.key.k == map().policies.at(raw(laid_out.policy)).k);
      CHECK(right);
      ++slices_by_checksum[slice.segment_crc];
      widths[slice.segment_crc] = laid_out.drives.size();
    }
  }
  for (const auto& [key, bytes] : objects_) {
    INFO(key);
    CHECK(slices_by_checksum.at(crc32c(bytes.view())) == widths.at(crc32c(bytes.view())));
  }
}

}  // namespace strew::test
