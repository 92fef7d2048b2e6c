#include "actors/reclaimer/pass.hpp"

#include <algorithm>

#include "actors/framework/waiting.hpp"
#include "actors/store_access/catalog_access.hpp"
#include "messages/reclaim.hpp"
#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

constexpr duration holds_timeout = 60s;
constexpr double routine_pack_use = 0.5;
constexpr double thorough_pack_use = 0.95;
constexpr size_t repack_batch = 256;
constexpr size_t repack_reads_at_once = 16;

/// What the running requests of all nodes in reach need.
task<list_holds::reply> gather_holds(service& self, bucket_id bucket) {
  gather<list_holds::reply> answers(self);
  const auto live = self.node().board().live();
  for (const auto& [id, peer] : live->nodes) {
    if (peer.up) answers.add(0, self.ask(address_of<role::client>{id}, list_holds{bucket}, holds_timeout));
  }
  list_holds::reply all{.next_write = UINT64_MAX};
  while (answers.outstanding() > 0) {
    CO_TRY(auto answer, co_await answers.next());
    CO_TRY(const auto holds, std::move(answer.outcome));
    all.next_write = std::min(all.next_write, holds.next_write);
    std::ranges::copy(holds.reading, std::back_inserter(all.reading));
    std::ranges::copy(holds.writing, std::back_inserter(all.writing));
  }
  all.next_write = std::min(all.next_write, self.node().stamp());
  co_return all;
}

struct begun_pass {
  begin_reclaim::reply state;
  bool held_back = false;  ///< So many uploads are open that the horizon had to stay behind.
};

task<begun_pass> begin_pass(bucket_reader& bucket, begin_reclaim terms) {
  CO_TRY(auto holds, co_await gather_holds(bucket.self(), bucket.bucket()));
  std::ranges::sort(holds.writing);
  const bool held_back = holds.writing.size() > max_open_writes;
  terms.horizon = std::min(holds.next_write, held_back ? holds.writing[max_open_writes] : UINT64_MAX);
  std::ranges::unique_copy(holds.writing.begin(), std::ranges::lower_bound(holds.writing, terms.horizon),
                           std::back_inserter(terms.open_writes));
  CO_TRY(auto state, co_await ask_owner(bucket.self(), bucket.bucket(), terms, long_catalog_timeout));
  co_return begun_pass{std::move(state), held_back};
}

/// Enough shares that each one's segments fit in memory, judging by what the bucket holds and has held.
size_t shares_for(const bucket_head& head) {
  const uint64_t garbage = head.latest.garbage - std::min(head.latest.garbage, head.oldest.garbage);
  const uint64_t bytes = head.latest.usage.bytes + garbage + head.snapshot_bytes;
  const uint64_t blobs = std::min(head.latest.usage.objects, head.latest.usage.bytes / max_inline_bytes);
  return 1 + ((blobs + (bytes / max_segment_bytes)) / keep_set::segments_per_share);
}

/// Repacking writes before it frees, so it must leave most of the free room alone.
uint64_t repack_allowance(const service& self) {
  uint64_t least = UINT64_MAX;
  const auto live = self.node().board().live();
  for (const auto& [id, drive] : live->drives) {
    if (live->writable(id)) least = std::min(least, drive.report.free_bytes);
  }
  return least / 8;
}

/// Yields whether any could be read.
task<bool> send_for_repacking(bucket_reader& bucket, repack_objects request) {
  const auto read_one = [&](size_t at) -> task<> {
    auto bytes = co_await bucket.read_object(request.items[at].from);
    if (!bytes.is(errc::unreadable)) {  // then it stays where it is
      CO_TRY(request.items[at].bytes, std::move(bytes));
    }
    co_return done{};
  };
  CO_OK(co_await for_each_index(request.items.size(), repack_reads_at_once, read_one));
  std::erase_if(request.items, [](const repack_objects::item& one) { return one.bytes.empty(); });
  if (request.items.empty()) co_return false;
  CO_OK(co_await ask_owner(bucket.self(), bucket.bucket(), std::move(request)));
  co_return true;
}

/// Yields whether any present object lay in one of the packs.
task<bool> repack(bucket_reader& bucket, head_ptr head, std::unordered_set<uint64_t> sparse) {
  if (sparse.empty()) co_return false;
  history_reader history(bucket.store(), head);
  CO_TRY(auto present, co_await history.view_of(head->latest.version));
  view_cursor cursor(std::move(present), false);
  cursor.pass_over_lost([](std::string_view, std::string_view) {});
  CO_OK(co_await cursor.seek(""));
  bool any = false;
  repack_objects request;
  while (cursor.within("")) {
    if (holds_object(cursor.key())) {
      CO_TRY(const auto version, decode<object>(cursor.value()));
      const auto& stored = version.body.layout;
      if (stored && stored->pieces.size() == 1 && stored->parts.empty() && keep_set::in_pack(stored->pieces[0]) &&
          sparse.contains(keep_set::hash_of({stored->pieces[0].blob.name, 0}))) {
        request.items.push_back({cursor.key(), stored->pieces[0]});
      }
    }
    CO_OK(co_await cursor.next());
    if (request.items.size() >= repack_batch || (!request.items.empty() && !cursor.within(""))) {
      const auto sent = co_await send_for_repacking(bucket, std::exchange(request, repack_objects()));
      if (sent.is(errc::no_room)) break;
      CO_OK(sent);
      any = any || *sent;
    }
  }
  co_return any;
}

}  // namespace

task<head_ptr> bucket_reader::verified_head() {
  CO_TRY(auto reply, co_await ask_reader(self_, bucket_, read_head()));
  co_return std::make_shared<const bucket_head>(std::move(reply.head));
}

task<buffer> bucket_reader::read_object(piece where) {
  std::vector<piece> pieces(1, where);
  CO_TRY(const auto chunks, co_await reader_.read(std::move(pieces)));
  co_return buffer::join(chunks);
}

task<pass_result> reclaim_bucket(bucket_reader& bucket, begin_reclaim terms, bool thorough) {
  auto& self = bucket.self();
  CO_TRY(auto begun, co_await begin_pass(bucket, terms));
  pass_result outcome{.trimmed = begun.state.trimmed};
  // What beginning has written, and made garbage at once, is above the horizon: only a second begin covers it.
  if (thorough && begun.state.trimmed && !begun.state.more) {
    CO_TRY(begun, co_await begin_pass(bucket, terms));
  }
  outcome.more = begun.state.more;
  const auto head = std::make_shared<const bucket_head>(std::move(begun.state.head));

  // A read that begins from here on finds only what this head reaches, or what is newer.
  CO_TRY(const auto after, co_await gather_holds(self, bucket.bucket()));

  end_reclaim end{.garbage = begun.held_back || outcome.more ? head->reclaimed_garbage : head->oldest.garbage};
  uint64_t spared = 0;
  const size_t shares = shares_for(*head);
  for (size_t share = 0; share < shares; ++share) {
    keep_set needed(share, shares);
    const reach_visitor note = [&](const reached& found) { needed.visit(found); };
    CO_TRY(const uint64_t newest_lost, co_await walk_retained(bucket.store(), head, note));
    end.snapshot_bytes += needed.snapshot_bytes();
    for (const auto& one : after.reading) spared += needed.keep(one);
    const std::function<bool(const segment_name&)> keeps = [&](const auto& segment) {
      const uint64_t stamp = segment.blob.stamp;
      return needed.keeps(segment) || stamp <= newest_lost || std::ranges::binary_search(head->open_writes, stamp);
    };
    CO_TRY(const auto swept, co_await sweep(self, bucket.bucket(), head->horizon, keeps));
    outcome.removed_bytes += swept.removed_bytes;
    if (outcome.more || newest_lost > 0) continue;  // it would take the room that trimming needs, or free nothing
    auto sparse = needed.sparse_packs(thorough ? thorough_pack_use : routine_pack_use, repack_allowance(self) / shares);
    CO_TRY(const bool repacked, co_await repack(bucket, head, std::move(sparse)));
    outcome.repacked = outcome.repacked || repacked;
  }
  // What was spared for a running read is still to be reclaimed.
  end.garbage -= std::min(end.garbage, spared);
  CO_OK(co_await ask_owner(self, bucket.bucket(), end));
  co_return outcome;
}

task<sweep_result> reclaim_deleted_bucket(service& self, bucket_id bucket) {
  CO_TRY(const auto holds, co_await gather_holds(self, bucket));
  if (!holds.reading.empty() || !holds.writing.empty()) co_return sweep_result{.every_drive = false};
  const std::function<bool(const segment_name&)> nothing = [](const segment_name&) { return false; };
  co_return co_await sweep(self, bucket, UINT64_MAX, nothing);
}

}  // namespace strew
