#include "actors/catalog/view_desk.hpp"

#include <algorithm>

#include "storage/bucket/comparing.hpp"
#include "storage/bucket/history_pages.hpp"
#include "storage/bucket/restore_plan.hpp"

namespace strew {
namespace {

/// Enough for both sides of a comparison and a snapshot being read. Each holds an overlay in memory.
constexpr size_t max_opened_views = 3;
constexpr duration view_name_lasts = 2s;

}  // namespace

wall_time view_desk::kept_from(const bucket_entry& bucket) const {
  return history_cutoff(history_seconds(bucket), session_.self().node().expiring_time());
}

task<resolved_point> view_desk::resolve(head_ptr head, point wanted) {
  CO_TRY(const auto bucket, co_await session_.settings());
  const history_reader history(session_.store(), std::move(head));
  co_return co_await resolve_point(history, std::move(wanted), kept_from(bucket), session_.self().wall());
}

task<std::shared_ptr<const std::vector<snapshot>>> view_desk::snapshots_of(head_ptr head) {
  if (listed_ && listed_at_ == head->snapshots) co_return listed_;
  history_reader history(session_.store(), head);
  CO_TRY(auto all, co_await history.snapshots());
  listed_at_ = head->snapshots;
  listed_ = std::make_shared<const std::vector<snapshot>>(std::move(all));
  co_return listed_;
}

task<bucket_view> view_desk::view(std::string snapshot_name) {
  const uint64_t losses = session_.blobs().losses_met();
  CO_TRY(const auto head, co_await session_.open_head());
  CO_TRY(auto opened, co_await view_in(head, std::move(snapshot_name)));
  CO_OK(co_await session_.confirm_losses(head, losses));
  co_return opened;
}

task<bucket_view> view_desk::view_in(head_ptr head, std::string snapshot_name) {
  if (snapshot_name.empty()) {
    CO_TRY(const auto present, co_await session_.present());
    auto view = present->view();
    view.wary = true;
    co_return view;
  }
  CO_TRY(const auto all, co_await snapshots_of(head));
  const auto named = std::ranges::find(*all, snapshot_name, &snapshot::name);
  resolved_point where;
  if (named != all->end()) {
    where = {named->mark, named->state};
  } else {
    CO_TRY(where, co_await resolve_view(head, std::move(snapshot_name)));
  }
  co_return co_await open(head, std::move(where));
}

/// Finding a time reads the journal, so a client that goes on reading there has it found only now and then.
task<resolved_point> view_desk::resolve_view(head_ptr head, std::string name) {
  const instant now = session_.self().now();
  if (named_ && named_->name == name && now < named_->until && named_->mark.version >= head->oldest.version) {
    co_return resolved_point{named_->mark};
  }
  auto wanted = point_of_view(name);
  if (!wanted) co_return bucket_is_gone();
  auto where = co_await resolve(head, std::move(*wanted));
  if (where.is(errc::expired) || where.is(errc::not_found) || where.is(errc::invalid)) {
    co_return fail(errc::no_such_bucket, where.error().message);
  }
  if (where && !where->snapshot_state && where->mark.version < head->latest.version) {
    named_ = {std::move(name), where->mark, now + view_name_lasts};
  }
  co_return where;
}

task<bucket_view> view_desk::open(head_ptr head, resolved_point where) {
  // The present state has every version since its root began, so those cost no reading of their own.
  if (where.mark.version >= head->oldest.version && reaches_back_to(head->root, where.mark.version)) {
    const auto present = co_await session_.present();
    if (present && (*present)->reflects(*head)) {
      auto view = (*present)->view();
      view.version = where.mark.version;
      co_return view;
    }
  }
  // After a pass of reclaiming, a version may be held in another form than the one opened before it.
  const auto tree = tree_stack::of(where.snapshot_state.value_or(head->root.base));
  const std::tuple name(where.mark.version, where.snapshot_state.has_value(), head->horizon, tree);

  const auto known = [&] { return std::ranges::find(opened_, name, &opened_view::name); };
  if (known() != opened_.end()) co_return known()->view;
  CO_TRY(const auto place, co_await opening_.enter());
  if (known() != opened_.end()) co_return known()->view;
  history_reader history(session_.store(), head);
  auto opening =
      where.snapshot_state ? open_state(session_.store(), *where.snapshot_state) : history.view_of(where.mark.version);
  CO_TRY(const auto opened, co_await std::move(opening));
  if (!opened.recent->gaps.empty()) co_return opened;  // its drives may come back
  if (opened_.size() >= max_opened_views) opened_.pop_front();
  opened_.push_back({name, opened});
  co_return opened;
}

task<list_history::reply> view_desk::list(list_history request) {
  CO_TRY(const auto head, co_await session_.open_head());
  CO_TRY(const auto bucket, co_await session_.settings());
  const auto cutoff = kept_from(bucket);
  CO_TRY(auto page, co_await history_page(history_reader(session_.store(), head), request, cutoff));
  page.period_seconds = history_seconds(bucket);
  co_return page;
}

task<list_snapshots::reply> view_desk::snapshots() {
  CO_TRY(const auto head, co_await session_.open_head());
  CO_TRY(const auto all, co_await snapshots_of(head));
  list_snapshots::reply reply;
  for (const auto& one : *all) reply.snapshots.push_back({one.name, one.created, one.mark, one.scheduled});
  co_return reply;
}

task<diff_bucket::reply> view_desk::diff(diff_bucket request) {
  const uint64_t losses = session_.blobs().losses_met();
  CO_TRY(const auto head, co_await session_.open_head());
  CO_TRY(const auto from, co_await resolve(head, request.from));
  CO_TRY(const auto to, co_await resolve(head, request.to));
  diff_bucket::reply page;
  if (request.limit > 0 && from.mark.version != to.mark.version) {
    CO_TRY(auto before, co_await open(head, from));
    CO_TRY(auto after, co_await open(head, to));
    CO_TRY(page, co_await diff_page(std::move(before), std::move(after), request.after, request.limit));
  }
  CO_OK(co_await session_.confirm_losses(head, losses));
  page.from = from.mark;
  page.to = to.mark;
  co_return page;
}

task<plan_restore::reply> view_desk::plan(plan_restore request) {
  if (request.scope.from == point()) co_return fail(errc::invalid, "name a snapshot, version or time to restore from");
  const uint64_t losses = session_.blobs().losses_met();
  CO_TRY(const auto head, co_await session_.open_head());
  auto page = co_await plan_in(head, std::move(request.scope));
  CO_OK(co_await session_.confirm_losses(head, losses));
  co_return page;
}

task<plan_restore::reply> view_desk::plan_in(head_ptr head, restore_scope scope) {
  CO_TRY(const auto from, co_await resolve(head, scope.from));
  const resolved_point latest{head->latest};
  restore_terms terms{{}, {}, from.mark.version, session_.self().node().expiring_time()};
  CO_TRY(terms.present, co_await open(head, latest));
  CO_TRY(terms.then, co_await open(head, from));
  if (!terms.then.recent->gaps.empty() || !terms.present.recent->gaps.empty()) {
    co_return fail(errc::lost,
                   "part of the bucket's journal is lost, so what changed is not known; see `strew repair list`");
  }
  const history_reader history(session_.store(), head);
  CO_TRY(auto page, co_await plan_restore_page(history, std::move(scope), std::move(terms)));
  page.from = from.mark;
  page.before = head->latest;
  co_return page;
}

}  // namespace strew
