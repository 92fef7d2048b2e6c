#include <catch2/catch.hpp>

#include "tests/simulation/harness/cluster.hpp"

namespace strew::test {
namespace {

class failing_twice final : public service {
public:
  failing_twice(node_context& node, int& starts) : service(node, node.local<role::gateway>()), starts_(starts) {}

private:
  void on_start() override {
    keep_running("counting sheep", [this] { return count(); });
  }

  task<> count() {
    CO_OK(co_await sleep(1ms));
    if (++starts_ == 1) throw std::runtime_error("no descriptors are left");
    if (starts_ == 2) co_return fail(errc::io, "the fence is down");
    co_return done{};
  }

  int& starts_;
};

TEST_CASE("a background loop that throws or fails is logged and started again") {
  sim_cluster cluster({.nodes = 1, .drives_per_node = 6});
  int starts = 0;
  auto& node = cluster.context(0);
  node.routes().attach(node.local<role::gateway>(),
                       [&] { return node.world().launch(std::make_unique<failing_twice>(node, starts)); });
  cluster.run_for(30s);
  CHECK(starts == 3);
  for (const std::string cause : {"no descriptors are left", "the fence is down"}) {
    const auto names_it = [&](const std::string& line) {
      return line.ends_with("counting sheep failed, and starts again: " + cause);
    };
    CHECK(std::ranges::count_if(cluster.log(), names_it) == 1);
  }
}

}  // namespace
}  // namespace strew::test
