// Times here are the simulation's, so they are the same on every machine and in every run.

#include <algorithm>

#include <fmt/core.h>

#include "tests/simulation/harness/cluster.hpp"
#include "tests/support/bytes.hpp"
#include "tests/support/must.hpp"

namespace strew::test {
namespace {

constexpr duration usual_drive = 2ms;

struct latency_figures {
  size_t far_slices = 0;
  duration widest_spread{};  ///< Between the first and last slice of one read.
  duration healthy_p99{};
  duration slowed_p99{};
};

/// Three nodes of two drives at 4+2, with round trips of 0, 20 and 60 ms from the reader.
class spread_cluster {
public:
  explicit spread_cluster(bool holds)
      : cluster_({.adjust = [holds](node_settings& settings) { settings.holds = holds; }}) {
    REQUIRE(cluster_.until_serving());
    bucket_ = must(cluster_.run(cluster_.make_bucket(0, "spread")));
    for (int at = 0; at < objects; ++at)
      must(cluster_.run(cluster_.put(0, bucket_, std::to_string(at), random_bytes(20'000, at))));
    cluster_.network.distances[cluster_.id(1)] = 10ms;
    cluster_.network.distances[cluster_.id(2)] = 30ms;
    for (const auto& path : cluster_.paths()) cluster_.slow_drive(path, usual_drive);
    cluster_.run_for(3s);
  }

  latency_figures measure(int reads) {
    latency_figures figures;
    p99_of(60);  // the delays are learnt meanwhile
    for (int at = 0; at < objects; ++at) {
      const auto read = must(cluster_.call<role::client>(0, inspect_object{{bucket_}, std::to_string(at), true})).read;
      const auto [first, last] = std::ranges::minmax(read, {}, &inspect_object::timing::arrived_micros);
      const std::chrono::microseconds spread(last.arrived_micros - first.arrived_micros);
      figures.widest_spread = std::max<duration>(figures.widest_spread, spread);
      for (const auto& slice : read) figures.far_slices += cluster_.path_of(slice.drive).starts_with("c/") ? 1 : 0;
    }
    figures.healthy_p99 = p99_of(reads);
    cluster_.slow_drive("a/0", 100 * usual_drive);
    figures.slowed_p99 = p99_of(reads);
    return figures;
  }

private:
  static constexpr int objects = 12;

  duration p99_of(int reads) {
    std::vector<duration> times;
    for (int at = 0; at < reads; ++at) {
      const auto began = cluster_.caller().now();
      must(cluster_.run(cluster_.get(0, bucket_, std::to_string(at % objects))));
      times.push_back(cluster_.caller().now() - began);
    }
    std::ranges::sort(times);
    return times[(times.size() - 1) * 99 / 100];
  }

  sim_cluster cluster_;
  bucket_id bucket_{};
};

TEST_CASE("far units are not read, held slices arrive together, and a slow drive at most doubles the tail") {
  const auto figures = spread_cluster(true).measure(200);
  CHECK(figures.far_slices == 0);
  CHECK(figures.widest_spread < 5ms);
  CHECK(figures.slowed_p99 <= 2 * figures.healthy_p99);
}

TEST_CASE("read latency with holds on and off", "[.latency]") {
  for (const bool holds : {true, false}) {
    const auto figures = spread_cluster(holds).measure(1000);
    const auto millis = [](duration span) { return static_cast<double>(to_micros(span)) / 1000; };
    fmt::print("holds {}: {} far slices, arrivals within {:.1f} ms, GET p99 {:.1f} ms, with a slow drive {:.1f} ms\n",
               holds ? "on" : "off", figures.far_slices, millis(figures.widest_spread), millis(figures.healthy_p99),
               millis(figures.slowed_p99));
  }
}

}  // namespace
}  // namespace strew::test
