#include "actors/catalog/feed_desk.hpp"

#include <algorithm>

#include "storage/bucket/feed.hpp"

namespace strew {
namespace {

constexpr duration longest_wait_for_changes = 5s;

error no_such_feed() {
  return fail(errc::not_found, "the mirror or webhook has been removed");
}

result<> check_epoch(const bucket_head& head, uint64_t feed, uint64_t epoch) {
  const auto found = std::ranges::find(head.feeds, feed, &feed_position::feed);
  if (found == head.feeds.end()) return no_such_feed();
  if (found->epoch != epoch) return fail(errc::conflict, "another node has taken the work over");
  return done{};
}

read_changes::reply gap_up_to(const mark& end) {
  return {.version = end.version, .time = end.time, .gap = true};
}

/// Where the version that followed is no longer known, it errs on the early side.
task<wall_time> time_after(history_reader history, uint64_t version, wall_time time) {
  if (version >= history.head().latest.version) co_return 0;
  const auto next = co_await history.mark_of(version + 1);
  co_return next ? next->time : time;
}

}  // namespace

task<claim_feed::reply> feed_desk::claim(claim_feed request) {
  CO_TRY(const auto turn, co_await session_.begin_turn());
  auto next = *session_.head();
  CO_TRY(const auto known, co_await verified_map(session_.self()));
  const bucket_entry* bucket = known->find(session_.bucket());
  if (bucket == nullptr) co_return bucket_is_gone();
  const auto all = positions_in(next, *bucket);
  const auto found = std::ranges::find(all, request.feed, &feed_position::feed);
  if (found == all.end()) co_return no_such_feed();
  auto position = *found;
  // The worker before may have requests under way, unless it had nothing to do.
  const bool had_work = position.version < next.latest.version || position.comparisons > 0 || !position.refused.empty();
  const bool is_mirror = bucket->mirror && bucket->mirror->id == request.feed;
  if (is_mirror && position.epoch > 0 && had_work) add_doubt(position, position.version);
  if (request.doubted) add_doubt(position, request.doubt_from);
  ++position.epoch;
  position.noted = session_.self().wall();
  forget_removed_feeds(next, *bucket);
  set_position(next, position);
  CO_OK(co_await session_.commit(std::move(next)));
  changed_.notify();
  co_return claim_feed::reply{std::move(position)};
}

task<note_feed::reply> feed_desk::note(note_feed request) {
  CO_TRY(const auto turn, co_await session_.begin_turn());
  auto next = *session_.head();
  CO_OK(check_epoch(next, request.position.feed, request.position.epoch));
  request.position.noted = session_.self().wall();
  set_position(next, std::move(request.position));
  CO_OK(co_await session_.commit(std::move(next)));
  co_return note_feed::reply{};
}

/// Only the owner hears of changes as they come.
task<head_ptr> feed_desk::owned_head() {
  if (!session_.owns()) CO_OK(co_await session_.begin_turn());
  co_return co_await session_.verified_head();
}

task<read_changes::reply> feed_desk::read(read_changes request) {
  if (request.wait_micros > 0 && session_.owns() && session_.head()->latest.version <= request.after) {
    const auto patience = std::min<duration>(std::chrono::microseconds(request.wait_micros), longest_wait_for_changes);
    std::ignore = co_await changed_.wait(session_.self().now() + patience);
    // Another node may be the owner by now, and is not to be fenced for this.
    if (!session_.owns()) co_return ownership_lost();
  }
  const uint64_t losses = session_.blobs().losses_met();
  CO_TRY(const auto head, co_await owned_head());
  CO_OK(check_epoch(*head, request.feed, request.epoch));
  auto page = co_await page_in(head, std::move(request));
  CO_OK(co_await session_.confirm_losses(head, losses));
  if (page.is(errc::lost)) page = gap_up_to(head->latest);
  CO_OK(page);
  page->latest = head->latest;
  page->damaged = !head->folded_without.empty();
  co_return page;
}

task<read_changes::reply> feed_desk::page_in(head_ptr head, read_changes request) {
  if (request.after < head->oldest.version) co_return gap_up_to(head->oldest);
  // `strew recover` may have gone back to an earlier head than the one that the feed was added at.
  if (request.after > head->latest.version) co_return gap_up_to(head->latest);
  if (request.after == head->latest.version) co_return read_changes::reply{{}, request.after, head->latest.time};
  const history_reader history(session_.store(), head);
  CO_TRY(auto page, co_await changes_after(history, session_.blobs(), request.after));
  if (!page.rollback) co_return std::move(page.changes);
  const resolved_point left{{.version = request.after}};
  const resolved_point reached{page.rollback->mark};
  CO_TRY(auto before, co_await views_.open(head, left));
  CO_TRY(auto after, co_await views_.open(head, reached));
  co_return co_await changes_of_rollback(std::move(*page.rollback), std::move(before), std::move(after),
                                         request.within);
}

task<describe_feeds::reply> feed_desk::describe(describe_feeds request) {
  CO_TRY(const auto known, co_await map_with_bucket(session_.self(), session_.bucket(), request.map_version));
  CO_TRY(const auto head, co_await owned_head());
  const bucket_entry& bucket = *known->find(session_.bucket());
  const history_reader history(session_.store(), head);
  describe_feeds::reply reply{head->latest};
  for (const feed_position& one : positions_in(*head, bucket)) {
    wall_time since = 0;
    if (!bucket.mirror || bucket.mirror->id != one.feed) {
      CO_TRY(since, co_await time_after(history, one.version, one.time));
    } else if (one.whole_time != 0) {
      CO_TRY(since, co_await time_after(history, one.whole, one.whole_time));
    } else {
      since = bucket.mirror->created;
    }
    reply.feeds.push_back({one, since});
  }
  co_return reply;
}

}  // namespace strew
