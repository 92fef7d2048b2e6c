#include "actors/reclaimer/pass.hpp"

#include <algorithm>

#include "actors/framework/waiting.hpp"
#include "actors/store_access/catalog_access.hpp"
#include "actors/store_access/damage.hpp"
#include "messages/reclaim.hpp"
#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

constexpr duration holds_timeout = 60s;
constexpr double routine_pack_use = 0.5;
constexpr double thorough_pack_use = 0.95;
constexpr size_t repack_batch = 256;
constexpr uint64_t repack_batch_bytes = uint64_t{8} << 20U;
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

/// Repacking writes before it frees, so it must leave most of the free room alone.
uint64_t repack_allowance(const service& self) {
  uint64_t least = UINT64_MAX;
  const auto live = self.node().board().live();
  for (const auto& [id, drive] : live->drives) {
    if (live->writable(id)) least = std::min(least, drive.report.free_bytes);
  }
  return least / 8;
}

/// Objects on their way out of sparse packs.
class repacker {
public:
  explicit repacker(bucket_reader& bucket) : bucket_(bucket), writer_(bucket.self()) {}

  void add(repack_objects::item item, policy_id policy) {
    bytes_ += item.from.length;
    if (item.from.length > max_inline_bytes) too_large_to_ride_[policy].push_back(request_.items.size());
    request_.items.push_back(std::move(item));
  }
  bool empty() const { return request_.items.empty(); }
  bool full() const { return request_.items.size() >= repack_batch || bytes_ >= repack_batch_bytes; }

  /// Yields whether any could be read.
  task<bool> send() {
    auto request = std::exchange(request_, repack_objects());
    const auto by_policy = std::exchange(too_large_to_ride_, decltype(too_large_to_ride_)());
    bytes_ = 0;
    const auto read_one = [&](size_t at) -> task<> {
      auto bytes = co_await bucket_.read_object(request.items[at].from);
      if (!bytes.is(errc::unreadable)) {  // then it stays where it is
        CO_TRY(request.items[at].bytes, std::move(bytes));
      }
      co_return done{};
    };
    CO_OK(co_await for_each_index(request.items.size(), repack_reads_at_once, read_one));
    for (const auto& [policy, positions] : by_policy) {
      const size_t k = std::min<size_t>(bucket_.self().node().board().map()->map.policies.at(raw(policy)).k,
                                        max_segment_bytes / max_shared_bytes);
      for (size_t at = 0; at < positions.size(); at += k) {
        CO_OK(co_await write_together(request, policy,
                                      std::span(positions).subspan(at, std::min(k, positions.size() - at))));
      }
    }
    std::erase_if(request.items, [](const repack_objects::item& one) { return one.bytes.empty() && !one.to; });
    if (request.items.empty()) co_return false;
    CO_OK(co_await ask_owner(bucket_.self(), bucket_.bucket(), std::move(request)));
    co_return true;
  }

private:
  task<> write_together(repack_objects& request, policy_id policy, std::span<const size_t> positions) {
    std::vector<buffer> bodies;
    for (const size_t at : positions) bodies.push_back(request.items[at].bytes);
    auto joined = buffer::join(bodies);
    if (joined.empty()) co_return done{};
    const write_purpose purpose{bucket_.bucket(), policy, bucket_.self().node().stamp()};
    CO_TRY(piece place, co_await writer_.write(purpose, std::move(joined)));
    for (const size_t at : positions) {
      place.length = std::exchange(request.items[at].bytes, buffer()).size();
      if (place.length > 0) request.items[at].to = place;
      place.offset += place.length;
    }
    co_return done{};
  }

  bucket_reader& bucket_;
  segment_writer writer_;
  repack_objects request_;
  std::map<policy_id, std::vector<size_t>> too_large_to_ride_;  ///< Their places in the request.
  uint64_t bytes_ = 0;
};

/// Yields whether any present object lay in a sparse pack.
task<bool> repack(bucket_reader& bucket, head_ptr head, const keep_set& needed, double used_below) {
  const auto sparse = needed.sparse_packs(used_below, repack_allowance(bucket.self()));
  if (sparse.empty()) co_return false;
  history_reader history(bucket.store(), head);
  CO_TRY(auto present, co_await history.view_of(head->latest.version));
  view_cursor cursor(std::move(present), false);
  cursor.pass_over_lost([](std::string_view, std::string_view) {});
  CO_OK(co_await cursor.seek(""));
  bool any = false;
  repacker moving(bucket);
  while (cursor.within("")) {
    if (holds_object(cursor.key())) {
      CO_TRY(const auto version, decode<object>(cursor.value()));
      const auto& stored = version.body.layout;
      if (stored && stored->pieces.size() == 1 && stored->parts.empty() && keep_set::in_pack(stored->pieces[0]) &&
          sparse.contains(needed.hash_of({stored->pieces[0].blob.name, 0}))) {
        moving.add({cursor.key(), stored->pieces[0]}, version.policy);
      }
    }
    CO_OK(co_await cursor.next());
    if (moving.full() || (!moving.empty() && !cursor.within(""))) {
      const auto sent = co_await moving.send();
      if (sent.is(errc::no_room) || sent.is(errc::full)) break;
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
  const wall_time began = self.wall();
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
  keep_set needed(self.node().memory().marks, self.random().next());
  const reach_visitor note = [&](const reached& found) { needed.visit(found); };
  CO_TRY(const uint64_t newest_lost, co_await walk_retained(bucket.store(), head, note));
  if (newest_lost > 0) report_vanished(self);
  end.snapshot_bytes = needed.snapshot_bytes();
  uint64_t spared = 0;
  for (const auto& one : after.reading) spared += needed.keep(one);
  const std::function<bool(const segment_name&)> keeps = [&](const auto& segment) {
    const uint64_t stamp = segment.blob.stamp;
    return needed.keeps(segment) || stamp <= newest_lost || std::ranges::binary_search(head->open_writes, stamp);
  };
  const bool all_there = all_drives_there(self);
  CO_TRY(const auto swept, co_await sweep(self, bucket.bucket(), head->horizon, keeps));
  outcome.removed_bytes = swept.removed_bytes;
  end.began = began;
  end.missed_drives = !all_there || !swept.every_drive;
  // Otherwise it would take the room that trimming needs, or free nothing.
  if (!outcome.more && newest_lost == 0) {
    const double used_below = thorough ? thorough_pack_use : routine_pack_use;
    CO_TRY(outcome.repacked, co_await repack(bucket, head, needed, used_below));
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
