#include <catch2/catch.hpp>
#include <set>

#include "tests/simulation/faults/seed_run.hpp"

namespace strew::test {

// A sanitizer makes a seed sixty times slower, and few seeds do not reach every event.
#if defined(__SANITIZE_ADDRESS__) || defined(__SANITIZE_THREAD__)
constexpr bool sanitized = true;
#else
constexpr bool sanitized = false;
#endif

TEST_CASE("through every kind of fault a cluster stays linearizable, loses nothing, mends itself and leaks no space") {
  std::set<std::string> unreached{"fault: files torn",
                                  "fault: frames lost",
                                  "fault: I/O errors met",
                                  "recovery: takeovers",
                                  "recovery: late or bad slices replaced",
                                  "recovery: moves of a head",
                                  "recovery: bytes reclaimed",
                                  "work: rollbacks",
                                  "work: multipart uploads",
                                  "work: changes in doubt",
                                  "work: copies",
                                  "work: trees of three levels or more",
                                  "work: full stores emptied",
                                  "work: vaults found whole",
                                  "recovery: drives reopened",
                                  "damage: a leaf lost",
                                  "damage: one drive too many",
                                  "work: policies converted",
                                  "work: nodes removed",
                                  "work: forks",
                                  "work: shared copies",
                                  "work: objects restored",
                                  "work: buckets undeleted"};
  if (sanitized) unreached.clear();
  // Any change to the product changes what each seed does, and only one in ten reaches the rarer events.
  for (uint64_t seed = 1; seed <= (sanitized ? 6 : 24) || (seed <= 100 && !unreached.empty()); ++seed) {
    const auto report = run_seed(seed);
    if (!report.verdict) FAIL("STREW_SIM_LOG=1 simulate " << seed << " replays: " << report.verdict.error().message);
    for (const auto& [event, times] : report.counts) {
      if (times > 0) unreached.erase(event);
    }
  }
  CAPTURE(unreached);
  CHECK(unreached.empty());
}

TEST_CASE("a seed replays exactly") {
  const auto first = run_seed(7);
  CHECK(run_seed(8).fingerprint != first.fingerprint);
  const auto again = run_seed(7);
  CHECK(again.fingerprint == first.fingerprint);
  CHECK(again.counts == first.counts);
}

}  // namespace strew::test
