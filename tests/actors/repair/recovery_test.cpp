#include "actors/maintenance/recovery.hpp"

#include "actors/unit/unit.hpp"
#include "storage/drive/entry_format.hpp"
#include "tests/actors/repair/repair_rig.hpp"

namespace strew::test {
namespace {

using record_fate = recovery_report::fate;

task<> recover_into(service& self, size_t units, recovery_report& report) {
  CO_TRY(report, co_await recover_store(self, units, true));
  co_return done{};
}

/// A store whose first node can be started with its units alone.
struct recovery_rig {
  explicit recovery_rig(cluster_shape shape) : rig(with_switch(std::move(shape))) {}

  cluster_shape with_switch(cluster_shape shape) {
    shape.start = [this](node_context& node, const node_settings& settings, file_system& disks) {
      if (!offline) return start_roles(node, settings, disks);
      const auto& paths = settings.find(node.name())->drives;
      for (size_t unit = 0; unit < paths.size(); ++unit) {
        node.routes().attach(node.local<role::unit>(unit),
                             [&] { return node.world().launch(make_unit(node, unit, paths[unit], disks)); });
      }
    };
    return shape;
  }

  /// All nodes must be stopped. Leaves the first one serving.
  recovery_report recover_first_node() {
    offline = true;
    rig.cluster.restart(0);
    recovery_report report;
    const size_t units = rig.cluster.settings.nodes[0].drives.size();
    must(rig.order([&](service& self) { return recover_into(self, units, report); }));
    rig.cluster.stop(0);
    offline = false;
    rig.cluster.restart(0);
    REQUIRE(rig.cluster.until_serving());
    return report;
  }

  bool offline = false;
  repair_rig rig;
};

TEST_CASE("recovery reads the slices of members that have lost their votes", "[repair]") {
  recovery_rig store({.nodes = 1, .drives_per_node = 6});
  repair_rig& rig = store.rig;
  rig.put_many(3);
  const uint64_t incarnation = rig.cluster.describe("a/0").incarnation;
  rig.cluster.stop(0);
  for (const std::string& path : rig.cluster.paths()) {
    fake_disk& disk = rig.cluster.disk(path);
    disk.rot(disk.name_like("records").value(), 0, labels_bytes);
  }
  const recovery_report report = store.recover_first_node();
  REQUIRE(rig.cluster.describe("a/0").incarnation != incarnation);
  CHECK(report.map == record_fate::rolled_back);
  CHECK(report.drives_missing.empty());
  rig.check_objects();
  rig.settle();
}

TEST_CASE("a bucket whose name was lost with the latest map is recovered under its ID", "[repair]") {
  recovery_rig store({.nodes = 3, .drives_per_node = 1, .standard = {1, 2}});
  repair_rig& rig = store.rig;
  rig.settle();
  const uint64_t map_lineage = raw(rig.map().cluster);
  rig.cluster.network.drop_if = [&](const frame& sent) {
    const bool writes_map = sent.type == &write_record::descriptor &&
                            static_cast<const write_record*>(sent.body.get())->record.lineage == map_lineage;
    return sent.to.node == rig.cluster.id(0) && (writes_map || sent.type == &raise_floor::descriptor);
  };
  const bucket_id late = must(rig.cluster.run(rig.cluster.make_bucket(1, "late")));
  const buffer bytes = buffer::copy_of("written late");
  must(rig.cluster.run(rig.cluster.put(1, late, "key", bytes)));
  rig.cluster.run_for(20ms);
  for (unsigned node = 0; node < 3; ++node) rig.cluster.stop(node);

  CHECK(store.recover_first_node().map == record_fate::rolled_back);
  CHECK(rig.names().buckets.at(1).name == "recovered-" + hex_id(raw(late)));
  CHECK(rig.names().buckets.at(1).history_seconds > uint64_t{50} * 365 * 24 * 3600);
  CHECK(must(rig.cluster.run(rig.cluster.get(0, late, "key"))) == bytes);
  // An old generation could regain its quorum, and take changes that the new one would then hide.
  CHECK(must(rig.cluster.call("a/0", describe_drive())).maps.size() == 1);
}

}  // namespace
}  // namespace strew::test
