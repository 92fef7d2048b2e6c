#include "actors/catalog/history_desk.hpp"

#include <algorithm>

#include "storage/bucket/changes.hpp"
#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

/// Enough for both sides of a comparison and a snapshot being read. Each holds an overlay in memory.
constexpr size_t max_opened_views = 3;

task<> store_snapshots(step_store blobs, bucket_head& next, std::vector<snapshot> snapshots) {
  next.snapshots.clear();
  if (snapshots.empty()) co_return done{};
  const snapshot_list list{std::move(snapshots)};
  CO_TRY(next.snapshots, co_await blobs.write_all(encode(list, packing::packed)));
  co_return done{};
}

}  // namespace

task<bucket_entry> history_desk::settings() {
  CO_TRY(const auto known, co_await map_with_bucket(session_.self(), session_.bucket()));
  co_return *known->find(session_.bucket());
}

task<std::shared_ptr<const std::vector<snapshot>>> history_desk::snapshots_of(head_ptr head) {
  if (listed_ && listed_at_ == head->snapshots) co_return listed_;
  history_reader history(session_.store(), head);
  CO_TRY(auto all, co_await history.snapshots());
  listed_at_ = head->snapshots;
  listed_ = std::make_shared<const std::vector<snapshot>>(std::move(all));
  co_return listed_;
}

task<bucket_view> history_desk::view(std::string snapshot_name) {
  const uint64_t losses = session_.blobs().losses_met();
  CO_TRY(const auto head, co_await session_.verified_head());
  CO_TRY(auto opened, co_await view_in(head, std::move(snapshot_name)));
  CO_OK(co_await session_.confirm_losses(head, losses));
  co_return opened;
}

task<bucket_view> history_desk::view_in(head_ptr head, std::string snapshot_name) {
  if (snapshot_name.empty()) {
    CO_TRY(const auto present, co_await session_.present());
    auto view = present->view();
    view.wary = true;
    co_return view;
  }
  CO_TRY(const auto all, co_await snapshots_of(head));
  const auto named = std::ranges::find(*all, snapshot_name, &snapshot::name);
  if (named == all->end()) co_return bucket_is_gone();
  resolved_point where{named->mark, named->state};
  co_return co_await open(head, std::move(where));
}

task<bucket_view> history_desk::open(head_ptr head, resolved_point where) {
  if (const auto present = session_.present_if_loaded(); present && present->view().version == where.mark.version) {
    co_return present->view();
  }
  // After a pass of reclaiming, a version may be held in another form than the one opened before it.
  const auto tree = tree_stack::of(where.snapshot_state.value_or(head->root.base));
  const std::tuple name(where.mark.version, where.snapshot_state.has_value(), head->horizon, tree);

  if (const auto found = std::ranges::find(opened_, name, &opened_view::name); found != opened_.end()) {
    co_return found->view;
  }
  history_reader history(session_.store(), head);
  auto opening =
      where.snapshot_state ? open_state(session_.store(), *where.snapshot_state) : history.view_of(where.mark.version);
  CO_TRY(const auto opened, co_await std::move(opening));
  if (!opened.recent->gaps.empty()) co_return opened;  // its drives may come back
  if (opened_.size() >= max_opened_views) opened_.pop_front();
  opened_.push_back({name, opened});
  co_return opened;
}

task<list_history::reply> history_desk::list(list_history request) {
  CO_TRY(const auto head, co_await session_.verified_head());
  CO_TRY(const auto bucket, co_await settings());
  const auto cutoff = kept_from(bucket);
  CO_TRY(auto page, co_await history_page(history_reader(session_.store(), head), request, cutoff));
  page.period_seconds = history_seconds(bucket);
  co_return page;
}

task<list_snapshots::reply> history_desk::snapshots() {
  CO_TRY(const auto head, co_await session_.verified_head());
  CO_TRY(const auto all, co_await snapshots_of(head));
  list_snapshots::reply reply;
  for (const auto& one : *all) reply.snapshots.push_back({one.name, one.created, one.mark});
  co_return reply;
}

task<diff_bucket::reply> history_desk::diff(diff_bucket request) {
  const uint64_t losses = session_.blobs().losses_met();
  CO_TRY(const auto head, co_await session_.verified_head());
  CO_TRY(const auto bucket, co_await settings());
  const history_reader history(session_.store(), head);
  const auto now = session_.self().wall();
  const auto cutoff = kept_from(bucket);
  CO_TRY(const auto from, co_await resolve_point(history, request.from, cutoff, now));
  CO_TRY(const auto to, co_await resolve_point(history, request.to, cutoff, now));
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

task<uint64_t> history_desk::commit_once(ticket request, space_claim claim, head_change change) {
  auto version = co_await try_to_commit(request, claim, std::move(change));
  if (!version && session_.may_stem_from_fencing(version.error())) CO_OK(co_await session_.confirm_ownership());
  co_return version;
}

task<uint64_t> history_desk::try_to_commit(ticket request, space_claim claim, head_change change) {
  CO_OK(co_await map_with_bucket(session_.self(), session_.bucket(), request.map_version));
  CO_TRY(const auto held, co_await upkeep_.begin_quiet_turn(claim));
  const auto head = session_.head();
  CO_TRY(auto given, co_await session_.find_receipt(request));
  if (!given) {
    if (!session_.owns()) co_return ownership_lost();
    auto next = *head;
    auto changes = session_.next_batch(next);
    const auto version = co_await change(next, changes);
    if (!version && !is_refusal(version.error().code)) co_return version.error();
    if (!version) {
      next = *head;
      changes = session_.next_batch(next);
    }
    given = receipt_for(request.request, version ? result<outcome>(outcome{hex_id(*version)}) : version.error());
    session_.note_receipt(changes, *given);
    CO_OK(co_await session_.commit(std::move(next), std::move(changes)));
  }
  CO_TRY(const auto answer, answer_of(*given));
  co_return parse_hex_id(answer.version).value_or(0);
}

task<uint64_t> history_desk::create(create_snapshot request) {
  CO_OK(check_snapshot_name(request.name));
  head_change change = [&](bucket_head& next, batch& changes) { return add_snapshot(request.name, next, changes); };
  co_return co_await commit_once(request.ticket, space_claim::deleting, std::move(change));
}

task<uint64_t> history_desk::remove(remove_snapshot request) {
  head_change change = [&](bucket_head& next, batch& changes) { return drop_snapshot(request.name, next, changes); };
  co_return co_await commit_once(request.ticket, space_claim::reclaiming, std::move(change));
}

task<uint64_t> history_desk::roll_back(strew::roll_back request) {
  if (request.to == point()) co_return fail(errc::invalid, "name a snapshot, version or time to roll back to");
  head_change change = [&](bucket_head& next, batch& changes) { return move_head(request.to, next, changes); };
  co_return co_await commit_once(request.ticket, space_claim::deleting, std::move(change));
}

task<uint64_t> history_desk::close(close_bucket request) {
  head_change change = [this](bucket_head& next, batch& /*changes*/) { return close_if_empty(next); };
  co_return co_await commit_once(request.ticket, space_claim::reclaiming, std::move(change));
}

task<uint64_t> history_desk::close_if_empty(bucket_head& next) {
  CO_TRY(const auto present, co_await session_.present());
  if (!present->recent().gaps.empty() || !next.folded_without.empty()) {
    co_return fail(errc::not_empty,
                   "part of the bucket's journal is lost, and may hold objects; see `strew repair list`");
  }
  view_cursor objects(present->view());
  CO_OK(co_await objects.seek(latest_key("")));
  if (objects.within(latest_key(""))) co_return fail(errc::not_empty, "the bucket is not empty");
  if (!next.snapshots.empty())
    co_return fail(errc::not_empty, "the bucket has snapshots; an admin must remove them first");
  next.closed = true;
  co_return next.latest.version;
}

task<uint64_t> history_desk::add_snapshot(std::string name, bucket_head& next, batch& changes) {
  CO_TRY(const auto listed, co_await snapshots_of(session_.head()));
  auto all = *listed;
  if (std::ranges::count(all, name, &snapshot::name) > 0) {
    co_return fail(errc::exists, fmt::format("snapshot \"{}\" exists already; remove it or choose another name", name));
  }
  if (all.size() >= max_snapshots)
    co_return fail(errc::over_quota, "a bucket has at most 1,000 snapshots; remove some");
  changes.note = "snapshot " + name;
  all.push_back({std::move(name), changes.mark.time, next.latest, state_within(next.root, next.latest.version)});
  CO_OK(co_await store_snapshots(step_store(session_.blobs(), space_claim::deleting), next, std::move(all)));
  co_return next.latest.version;
}

task<uint64_t> history_desk::drop_snapshot(std::string name, bucket_head& next, batch& changes) {
  CO_TRY(const auto listed, co_await snapshots_of(session_.head()));
  auto all = *listed;
  const auto named = std::ranges::find(all, name, &snapshot::name);
  if (named == all.end()) co_return no_such_snapshot(name, all);
  const uint64_t version = named->mark.version;
  all.erase(named);
  changes.note = fmt::format("snapshot {} removed", name);
  // What snapshots alone were holding may now be garbage. The next pass finds out, and counts it afresh.
  next.reclaimed_garbage -= std::min(next.reclaimed_garbage, std::exchange(next.snapshot_bytes, 0));
  CO_OK(co_await store_snapshots(step_store(session_.blobs(), space_claim::reclaiming), next, std::move(all)));
  co_return version;
}

task<uint64_t> history_desk::move_head(point target, bucket_head& next, batch& changes) {
  const auto head = std::make_shared<const bucket_head>(next);
  CO_TRY(const auto bucket, co_await settings());
  history_reader history(session_.store(), head);
  const auto now = session_.self().wall();
  CO_TRY(const auto where, co_await resolve_point(history, target, kept_from(bucket), now));
  if (bucket.object_lock) {
    CO_TRY(const auto present, co_await session_.present());
    CO_TRY(auto then, co_await open(head, where));
    CO_OK(co_await check_locks_survive(present->view(), std::move(then), session_.self().node().expiring_time()));
  }
  root rolled{.start = head->latest, .rolled_back = true};
  if (where.snapshot_state) {
    rolled.base = *where.snapshot_state;
  } else {
    CO_TRY(rolled.base, co_await history.state_of(where.mark.version));
  }
  CO_TRY(rolled.previous, co_await session_.blobs().store(std::nullopt, encode(head->root), space_claim::deleting));
  next.root = std::move(rolled);
  changes.note = where.snapshot_state ? "rollback to snapshot " + target.snapshot
                                      : fmt::format("rollback to version {}", where.mark.version);
  changes.mark.usage = where.mark.usage;
  // An estimate that costs no reading: all that was written since then and is still there.
  const uint64_t written =
      (head->latest.usage.bytes + head->latest.garbage) -
      std::min(head->latest.usage.bytes + head->latest.garbage, where.mark.usage.bytes + where.mark.garbage);
  changes.mark.garbage += std::min(written, head->latest.usage.bytes);
  co_return changes.mark.version;
}

}  // namespace strew
