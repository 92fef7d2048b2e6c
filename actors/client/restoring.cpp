#include "actors/client/restoring.hpp"

#include "actors/store_access/catalog_access.hpp"

namespace strew {
namespace {

/// Enough to fill the catalog's batches, and too few to crowd other requests out.
constexpr size_t restores_at_once = 256;
constexpr int max_plans_per_page = 8;

/// Yields false if a pass of reclaiming has begun since the step was planned.
task<bool> take_step(service& self, const restore_objects& request, plan_restore::step& step) {
  commit_change order{new_ticket(self, request.by), std::move(*step.change)};
  const auto taken = co_await ask_owner(self, request.bucket, std::move(order));
  if (taken.is(errc::expired)) co_return false;
  if (taken.is(errc::precondition_failed)) {
    step.item.verdict = restore_verdict::changed_by_other;
  } else if (taken.is(errc::retained)) {
    step.item.verdict = restore_verdict::locked;
  } else if (taken.is(errc::over_quota)) {
    step.item.verdict = restore_verdict::over_quota;
  } else if (!taken) {
    co_return taken.error();
  }
  co_return true;
}

bool is_done(restore_verdict verdict) {
  return verdict == restore_verdict::brought_back || verdict == restore_verdict::reverted ||
         verdict == restore_verdict::removed;
}

task<restore_objects::reply> plan_and_restore(service& self, const restore_objects& request) {
  const plan_restore wanted{request.scope};
  CO_TRY(auto plan, co_await ask_reader(self, request.bucket, wanted, long_catalog_timeout));
  auto& steps = plan.steps;
  std::vector<bool> outdated(steps.size());
  size_t first_outdated = steps.size();
  const auto take_one = [&](size_t at) -> task<> {
    if (request.dry_run || !steps[at].change) co_return done{};
    outdated[at] = true;
    if (at > first_outdated) co_return done{};
    CO_TRY(const bool taken, co_await take_step(self, request, steps[at]));
    outdated[at] = !taken;
    if (!taken) first_outdated = std::min(first_outdated, at);
    co_return done{};
  };
  CO_OK(co_await for_each_index(steps.size(), restores_at_once, take_one));

  restore_objects::reply reply{{}, plan.more, plan.next, plan.from, plan.before};
  if (first_outdated < steps.size()) {
    reply.more = true;
    reply.next = first_outdated == 0 ? request.scope.after : steps[first_outdated - 1].item.key;
  }
  // The next page lists again what is left from there on, but finds nothing to do for what has been done.
  for (size_t at = 0; at < steps.size(); ++at) {
    if (at < first_outdated || (!outdated[at] && is_done(steps[at].item.verdict)))
      reply.items.push_back(std::move(steps[at].item));
  }
  co_return reply;
}

}  // namespace

task<restore_objects::reply> restore_page(service& self, restore_objects request) {
  for (int plans = 0; plans < max_plans_per_page; ++plans) {
    CO_TRY(auto page, co_await plan_and_restore(self, request));
    if (!page.more || page.next != request.scope.after || !page.items.empty()) co_return page;
  }
  co_return fail(errc::unavailable, "space keeps being reclaimed while the restore is planned; run it again");
}

}  // namespace strew
