#include "actors/monitor/survey.hpp"

#include "actors/monitor/record_survey.hpp"
#include "actors/monitor/segment_survey.hpp"
#include "actors/store_access/unit_access.hpp"
#include "storage/repair/store_status.hpp"

namespace strew {
namespace {

/// Time for slices that were sent together to arrive; and more while users are active, for queues in the network.
constexpr std::array<duration, 2> settle_times{150ms, 2s};

/// A test write is answered only after the writes that came before it.
task<> let_writes_land(survey_state& state, duration pause) {
  CO_OK(co_await state.self.sleep(pause));
  std::vector<task<test_drive::reply>> tests;
  for (const drive_id drive : std::exchange(state.lagging, {})) {
    tests.push_back(ask_drive(state.self, drive, test_drive{.drive = drive}, listing_timeout));
  }
  CO_OK(co_await await_each(std::move(tests)));
  co_return done{};
}

/// Yields how long it waited.
task<duration> attempt_survey(survey_state& state) {
  peer_monitors& peers = state.context.peers;
  segment_survey segments(state);
  record_survey records(state);
  CO_OK(co_await segments.look());
  CO_OK(co_await records.look());
  duration waited{};
  for (const duration pause : settle_times) {
    if (!segments.in_doubt() && !records.in_doubt()) break;
    const instant began = state.self.now();
    CO_OK(co_await peers.refresh());
    const bool last = pause == settle_times.back() || !peers.busy_anywhere();
    CO_OK(co_await let_writes_land(state, pause));
    waited += state.self.now() - began;
    CO_OK(co_await segments.look_again(last));
    CO_OK(co_await records.look_again(last));
  }
  state.context.hand_over(std::move(state.found.list), std::move(state.found.pending));
  CO_OK(co_await segments.finish());
  CO_OK(co_await records.finish());
  co_return waited;
}

}  // namespace

error survey_state::drive_failed(drive_id drive, const error& why) {
  failed.emplace(drive, why.message);
  return why;
}

task<survey_result> run_survey(survey_context& context, sight seen) {
  service& self = context.self;
  const instant began = self.now();
  std::map<drive_id, std::string> left_out;
  while (true) {
    survey_state state{.self = self, .context = context, .seen = seen};
    const auto waited = co_await attempt_survey(state);
    if (!waited && state.failed.empty()) co_return waited.error();
    if (waited) {
      for (const auto& [drive, why] : left_out) {
        state.found.silent.push_back(drive);
        note_obstacle(state.found.obstacles,
                      fmt::format("{} cannot be listed: {}", drive_label(*seen.drives.entry(drive)), why));
      }
      survey_result outcome{.found = std::move(state.found), .effort = self.now() - began - *waited};
      co_return outcome;
    }
    for (const auto& [drive, why] : state.failed) seen.drives.ignore(drive);
    left_out.merge(state.failed);
  }
}

task<repair_list> list_backlog(survey_context& context, sight seen, repair_backlog backlog) {
  survey_state state{.self = context.self, .context = context, .seen = seen};
  segment_survey segments(state);
  CO_OK(co_await segments.go_on(std::move(backlog)));
  co_return std::move(state.found.list);
}

}  // namespace strew
