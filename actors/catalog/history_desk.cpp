#include "actors/catalog/history_desk.hpp"

#include <algorithm>

#include "storage/bucket/comparing.hpp"
#include "storage/bucket/keys.hpp"
#include "storage/bucket/schedule.hpp"
#include "storage/bucket/sharing.hpp"

namespace strew {
namespace {

/// What snapshots alone were holding may now be garbage. The next pass finds out, and counts it afresh.
void recount_snapshots(bucket_head& next) {
  next.reclaimed_garbage -= std::min(next.reclaimed_garbage, std::exchange(next.snapshot_bytes, 0));
}

task<> store_snapshots(step_store blobs, bucket_head& next, std::vector<snapshot> snapshots) {
  next.snapshots.clear();
  if (snapshots.empty()) co_return done{};
  const snapshot_list list{std::move(snapshots)};
  CO_TRY(next.snapshots, co_await blobs.write_all(encode(list, packing::packed)));
  co_return done{};
}

}  // namespace

task<uint64_t> history_desk::commit_once(ticket request, space_claim claim, head_change change) {
  auto version = co_await try_to_commit(request, claim, std::move(change));
  if (!version && session_.may_stem_from_fencing(version.error())) CO_OK(co_await session_.confirm_ownership());
  co_return version;
}

task<uint64_t> history_desk::try_to_commit(ticket request, space_claim claim, head_change change) {
  CO_OK(co_await map_with_bucket(session_.self(), session_.bucket(), request.map_version));
  CO_TRY(const auto held, co_await upkeep_.begin_quiet_turn(claim));
  const auto head = session_.head();
  CO_OK(co_await session_.check_open(head));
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
    if (version) enter_author(changes, request.by);
    given = receipt_for(request.request, version ? result<outcome>(outcome{hex_id(*version)}) : version.error());
    session_.note_receipt(changes, *given);
    CO_OK(co_await session_.commit(std::move(next), std::move(changes)));
  }
  CO_TRY(const auto answer, answer_of(*given));
  co_return parse_hex_id(answer.version).value_or(0);
}

task<uint64_t> history_desk::create(create_snapshot request) {
  CO_OK(check_snapshot_name(request.name));
  head_change change = [&](bucket_head& next, batch& changes) { return add_snapshot(request, next, changes); };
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
  head_change change = [&](bucket_head& next, batch& changes) { return close_if_empty(request.force, next, changes); };
  co_return co_await commit_once(request.ticket, space_claim::reclaiming, std::move(change));
}

task<uint64_t> history_desk::close_if_empty(bool force, bucket_head& next, batch& changes) {
  CO_TRY(const auto bucket, co_await session_.settings());
  next.closed = true;
  next.revivals = bucket.revivals;
  changes.note = "bucket deleted";
  if (force && bucket.object_lock) co_return fail(errc::retained, "a bucket with object lock must be emptied first");
  if (force) co_return next.latest.version;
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
  co_return next.latest.version;
}

task<history_desk::point_state> history_desk::state_at(head_ptr head, resolved_point where) {
  INVARIANT(head->tail.empty());
  if (where.snapshot_state) co_return point_state{where.mark, std::move(*where.snapshot_state)};
  history_reader history(session_.store(), head);
  CO_TRY(auto state, co_await history.state_of(where.mark.version));
  co_return point_state{where.mark, std::move(state)};
}

task<uint64_t> history_desk::add_snapshot(create_snapshot request, bucket_head& next, batch& changes) {
  const auto head = std::make_shared<const bucket_head>(next);
  const auto& name = request.name;
  CO_TRY(const auto listed, co_await views_.snapshots_of(head));
  auto all = *listed;
  if (std::ranges::count(all, name, &snapshot::name) > 0) {
    co_return fail(errc::exists, fmt::format("snapshot \"{}\" exists already; remove it or choose another name", name));
  }
  CO_TRY(const auto where, co_await views_.resolve(head, request.at));
  CO_TRY(auto then, co_await state_at(head, where));
  changes.note = "snapshot " + name;
  if (request.at != point()) changes.note += fmt::format(" of version {}", then.mark.version);
  all.push_back({name, changes.mark.time, then.mark, std::move(then.state), request.scheduled});
  CO_TRY(const auto bucket, co_await session_.settings());
  if (request.scheduled && bucket.schedule) thin_snapshots(all, *bucket.schedule);
  if (all.size() > max_snapshots) co_return fail(errc::over_quota, "a bucket has at most 1,000 snapshots; remove some");
  if (all.size() <= listed->size()) recount_snapshots(next);
  CO_OK(co_await store_snapshots(step_store(session_.blobs(), space_claim::deleting), next, std::move(all)));
  co_return where.mark.version;
}

task<uint64_t> history_desk::drop_snapshot(std::string name, bucket_head& next, batch& changes) {
  CO_TRY(const auto listed, co_await views_.snapshots_of(std::make_shared<const bucket_head>(next)));
  auto all = *listed;
  const auto named = std::ranges::find(all, name, &snapshot::name);
  if (named == all.end()) co_return no_such_snapshot(name, all);
  const uint64_t version = named->mark.version;
  all.erase(named);
  changes.note = fmt::format("snapshot {} removed", name);
  recount_snapshots(next);
  CO_OK(co_await store_snapshots(step_store(session_.blobs(), space_claim::reclaiming), next, std::move(all)));
  co_return version;
}

task<uint64_t> history_desk::move_head(point target, bucket_head& next, batch& changes) {
  const auto head = std::make_shared<const bucket_head>(next);
  CO_TRY(const auto bucket, co_await session_.settings());
  CO_TRY(const auto where, co_await views_.resolve(head, target));
  if (bucket.object_lock) {
    CO_TRY(const auto present, co_await session_.present());
    CO_TRY(auto then, co_await views_.open(head, where));
    CO_OK(co_await check_locks_survive(present->view(), std::move(then), session_.self().node().expiring_time()));
  }
  CO_TRY(auto earlier, co_await state_at(head, where));
  root rolled{.base = std::move(earlier.state), .start = head->latest, .rolled_back = true};
  CO_TRY(rolled.previous, co_await session_.blobs().store(std::nullopt, encode(head->root), space_claim::deleting));
  next.root = std::move(rolled);
  changes.note = where.snapshot_state ? fmt::format("{}snapshot {}", rollback_note, target.snapshot)
                                      : fmt::format("{}version {}", rollback_note, where.mark.version);
  changes.mark.usage = where.mark.usage;
  // An estimate that costs no reading: all that was written since then and is still there.
  const uint64_t written =
      (head->latest.usage.bytes + head->latest.garbage) -
      std::min(head->latest.usage.bytes + head->latest.garbage, where.mark.usage.bytes + where.mark.garbage);
  changes.mark.garbage += std::min(written, head->latest.usage.bytes);
  co_return changes.mark.version;
}

task<lent_state> history_desk::lend(point at) {
  CO_TRY(const auto held, co_await upkeep_.begin_quiet_turn(space_claim::deleting));
  const auto head = session_.head();
  CO_OK(co_await session_.check_open(head));
  // The seal may be only in memory, and this catalog may have been fenced unawares.
  CO_OK(co_await session_.commit(*head));
  CO_TRY(const auto where, co_await views_.resolve(head, std::move(at)));
  CO_TRY(auto then, co_await state_at(head, where));
  co_return lent_state{
      std::move(then.state),         then.mark, head->latest.version, head->round, head->horizon, head->folded_without,
      session_.self().node().stamp()};
}

/// It needs no receipt: only one fork ever asks this bucket, and once it has a version that has been done.
task<> history_desk::adopt(adopt_state request) {
  CO_TRY(const auto held, co_await upkeep_.begin_quiet_turn(space_claim::deleting));
  const auto head = session_.head();
  if (head->latest.version != 0) co_return co_await session_.commit(*head);
  if (!head->closed) co_return fail(errc::invalid, "only a fork that is forming takes on a state");
  if (!may_share(request.lent.round, head->round)) {
    co_return fail(errc::conflict, "space kept being reclaimed while the bucket was forked; try again");
  }
  auto& self = session_.self();
  self.node().observe(std::max(request.lent.stamp, request.lent.horizon));
  auto next = forked_head(*head, request.lent, self.wall());
  auto first = session_.next_batch(next);
  first.note = std::move(request.note);
  enter_author(first, request.by);
  co_return co_await session_.commit(std::move(next), std::move(first));
}

}  // namespace strew
