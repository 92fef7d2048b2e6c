#include "actors/monitor/drive_tests.hpp"

#include "actors/io/unit_access.hpp"

namespace strew {
namespace {

constexpr duration routine_test_gap = 5min;
constexpr duration suspect_test_gap = 2s;

}  // namespace

void drive_tests::start_due(const sight& seen) {
  const bool steward = seen.is_steward();
  std::erase_if(drives_, [&](const auto& entry) { return !steward || !seen.drives.working(entry.first); });
  if (!steward) return;
  for (const auto& [drive, report] : seen.drives.reports()) {
    if (!seen.drives.working(drive) || seen.drives.entry(drive)->retired) continue;
    history& past = drives_.try_emplace(drive, history{.tested = self_.now(), .errors = report.errors}).first->second;
    const bool suspect = past.failing || past.errors != report.errors;
    if (past.running || self_.now() - past.tested < (suspect ? suspect_test_gap : routine_test_gap)) continue;
    past.errors = report.errors;
    past.running = true;
    self_.spawn(test(drive));
  }
}

task<> drive_tests::test(drive_id drive) {
  const test_drive request{.drive = drive};
  const auto passed = co_await ask_drive(self_, drive, request);
  const auto found = drives_.find(drive);
  if (found == drives_.end()) co_return done{};
  history& past = found->second;
  const bool failed = !passed && !passed.is(errc::full) && !passed.is(errc::overloaded);
  if (failed && !past.failing)
    self_.log().warn("drive {} failed a test write: {}", to_string(drive), passed.error().message);
  past = {.tested = self_.now(), .errors = past.errors, .running = false, .failing = failed};
  co_return done{};
}

bool drive_tests::failing(drive_id drive) const {
  const auto found = drives_.find(drive);
  return found != drives_.end() && found->second.failing;
}

std::vector<drive_id> drive_tests::failing_drives() const {
  std::vector<drive_id> drives;
  for (const auto& [drive, past] : drives_) {
    if (past.failing) drives.push_back(drive);
  }
  return drives;
}

}  // namespace strew
