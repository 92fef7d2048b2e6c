#include "actors/maintenance/maintenance.hpp"

#include "actors/maintenance/scrubber.hpp"
#include "actors/maintenance/segment_repair.hpp"
#include "messages/upkeep.hpp"
#include "storage/repair/pace.hpp"
#include "storage/repair/record_plan.hpp"

namespace strew {
namespace {

/// Above what any one monitor asks for.
constexpr size_t max_tasks_at_once = 4 * repair_pace::max_tasks_at_once;
constexpr duration renew_timeout = 1min;

class maintenance final : public service_as<role::maintenance> {
public:
  explicit maintenance(node_context& node) : service_as(node) {
    handle(&maintenance::on_carry_out, &maintenance::on_follow_scrub);
  }

private:
  void on_start() override {
    keep_running("scrubbing", [this] { return scrubber_.run(); });
  }

  task<carry_out::reply> on_carry_out(carry_out request) {
    if (tasks_ >= max_tasks_at_once) co_return fail(errc::overloaded, "the maintenance agent has too many tasks");
    ++tasks_;
    segment_repair segment(*this, coder_, request);
    auto work = request.item.lineage == 0 ? segment.run() : repair_record(request.item.lineage);
    const auto outcome = co_await std::move(work);
    --tasks_;
    carry_out::reply reply{.read_bytes = segment.read_bytes(), .written_bytes = segment.written_bytes(), .problem = {}};
    if (!outcome) reply.problem = outcome.error().message;
    co_return reply;
  }

  /// The record's owner writes it again, and moves it if better members are to be had.
  task<> repair_record(uint64_t lineage) {
    CO_TRY(auto known, co_await verified_map(*this));
    const sight seen(*this, std::move(known));
    if (lineage == raw(seen.map().cluster)) {
      renew_map request{.successor = plan_successor(seen.map(), seen.known->record, seen.drives)};
      CO_OK(co_await ask(node().local<role::keeper>(), std::move(request), renew_timeout));
    } else if (const bucket_entry* bucket = seen.known->find(static_cast<bucket_id>(lineage))) {
      renew_head request{.bucket = bucket->id, .successor = plan_successor(seen.map(), bucket->head, seen.drives)};
      const auto renewed = co_await ask(node().local<role::client>(), std::move(request), renew_timeout);
      if (!renewed && !renewed.is(errc::no_such_bucket)) {
        co_return fail(renewed.error().code, fmt::format("bucket {}: {}", bucket->name, renewed.error().message));
      }
    } else if (const record_ref* page = seen.known->record_of(lineage)) {
      renew_page request{.lineage = lineage, .members = plan_successor(seen.map(), *page, seen.drives)};
      CO_OK(co_await ask(node().local<role::keeper>(), std::move(request), renew_timeout));
    }
    co_return done{};
  }

  task<follow_scrub::reply> on_follow_scrub(follow_scrub request) {
    scrubber_.look_at_drives();
    if (request.start) scrubber_.start_passes();
    follow_scrub::reply reply{.progress = scrubber_.progress()};
    co_return reply;
  }

  erasure_coder coder_;
  scrubber scrubber_{*this};
  size_t tasks_ = 0;
};

}  // namespace

std::unique_ptr<service> make_maintenance(node_context& node) {
  return std::make_unique<maintenance>(node);
}

}  // namespace strew
