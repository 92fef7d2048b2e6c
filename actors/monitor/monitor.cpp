#include "actors/monitor/monitor.hpp"

#include "actors/monitor/auditor.hpp"
#include "actors/monitor/hints.hpp"
#include "actors/monitor/status.hpp"
#include "actors/monitor/steward.hpp"
#include "actors/store_access/unit_access.hpp"

namespace strew {
namespace {

constexpr duration scrub_report_timeout = 1s;
constexpr duration drive_check_timeout = 10s;
constexpr duration heartbeat_patience = 2s;

class monitor final : public service_as<role::monitor> {
public:
  monitor(node_context& node, const node_settings& settings)
      : service_as(node),
        surveys_(*this, peers_, repairs_, judge_, settings.listed_repairs),
        steward_(*this, settings.grace) {
    handle(&monitor::on_report_damage, &monitor::on_hurry_survey, &monitor::on_ask_urgency,
           &monitor::on_describe_monitor, &monitor::on_resurvey, &monitor::on_get_status);
  }

private:
  void on_start() override {
    keep_running("repairing", [this] { return repairs_.run(); });
    keep_running("surveying", [this] { return surveys_.run(); });
    keep_running("keeping the drives' states", [this] { return steward_.run(); });
    keep_running("auditing", [this] { return audits_.run(); });
  }

  task<report_damage::reply> on_report_damage(report_damage hint) {
    if (hint.cause == damage_cause::vanished) {
      audits_.suspect_losses();
    } else {
      hints_.add(hint);
    }
    co_return report_damage::reply();
  }

  task<hurry_survey::reply> on_hurry_survey(hurry_survey /*request*/) {
    surveys_.hurry();
    co_return hurry_survey::reply();
  }

  task<ask_urgency::reply> on_ask_urgency(ask_urgency /*request*/) {
    ask_urgency::reply reply{.worst = std::nullopt, .busy = peers_.busy_here()};
    // A node that cannot repair must not hold the others up.
    if (node().board().obstacle().empty()) reply.worst = repairs_.worst();
    co_return reply;
  }

  task<describe_monitor::reply> on_describe_monitor(describe_monitor request) {
    const auto scrub = co_await ask(node().local<role::maintenance>(), follow_scrub(), scrub_report_timeout);
    CO_OK(co_await surveys_.freshen());
    describe_monitor::reply reply;
    surveys_.describe(reply);
    repairs_.describe(reply.progress, std::min<size_t>(request.tasks, max_listed_tasks));
    audits_.describe(reply.progress);
    if (scrub) reply.progress.scrub = scrub->progress;

    co_return reply;
  }

  task<resurvey::reply> on_resurvey(resurvey request) {
    std::vector<task<>> tests;
    const auto live = node().board().live();
    for (const auto& [id, drive] : live->drives) {
      if (drive.unit.node == node().id()) tests.push_back(check_drive(id));
    }
    CO_OK(co_await await_each(std::move(tests)));
    if (request.scrub) {
      const follow_scrub start{.start = true};
      CO_OK(co_await ask(node().local<role::maintenance>(), start, drive_check_timeout));
    }
    audits_.request();
    judge_.forget();
    repairs_.waiting().clear();
    surveys_.owe();
    co_return resurvey::reply();
  }

  /// A drive that has only just failed must not pass for working in the survey that follows.
  task<> check_drive(drive_id drive) {
    const test_drive request{.drive = drive};
    const auto passed = co_await ask_drive(*this, drive, request, drive_check_timeout);
    const instant deadline = now() + heartbeat_patience;
    while (!passed && node().board().live()->writable(drive) && now() < deadline) CO_OK(co_await sleep(50ms));
    co_return done{};
  }

  task<get_status::reply> on_get_status(get_status request) {
    get_status::reply reply;
    CO_TRY(reply.status, co_await collect_status(*this, std::min<uint32_t>(request.tasks, max_listed_tasks)));
    co_return reply;
  }

  peer_monitors peers_{*this};
  loss_judge judge_{*this};
  dispatcher repairs_{*this, peers_, [this](repair_backlog backlog) { return surveys_.list(std::move(backlog)); },
                      [this] { surveys_.owe(); }};
  surveyor surveys_;
  hint_queue hints_{*this, surveys_};
  auditor audits_{*this};
  steward steward_;
};

}  // namespace

std::unique_ptr<service> make_monitor(node_context& node, const node_settings& settings) {
  return std::make_unique<monitor>(node, settings);
}

}  // namespace strew
