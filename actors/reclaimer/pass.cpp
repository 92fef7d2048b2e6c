// One pass of reclaiming: marks what a family of buckets needs, and sweeps the rest from the drives.
//
// Why nothing that is needed is removed: only blobs below the horizon are swept, and every head of the family has
// committed that horizon before it is marked from. From then on a head takes such a blob only if its write was listed
// as open, and those are spared. So an old blob that these heads do not reach can never be reached again. Every doubt
// keeps more: a walk that fails ends the pass, a lost part spares all that is older, and the filters err only towards
// keeping.

#include "actors/reclaimer/pass.hpp"

#include <algorithm>

#include "actors/reclaimer/round.hpp"
#include "actors/store_access/catalog_access.hpp"
#include "actors/store_access/damage.hpp"
#include "messages/reclaim.hpp"
#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

constexpr double routine_pack_use = 0.5;
constexpr double thorough_pack_use = 0.95;
constexpr size_t repack_batch = 256;
constexpr uint64_t repack_batch_bytes = uint64_t{8} << 20U;
constexpr size_t repack_reads_at_once = 16;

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
  repacker(bucket_reader& bucket, bucket_id into, bucket_id family)
      : bucket_(bucket), into_(into), family_(family), writer_(bucket.self()) {}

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
    CO_OK(co_await ask_owner(bucket_.self(), into_, std::move(request)));
    co_return true;
  }

private:
  task<> write_together(repack_objects& request, policy_id policy, std::span<const size_t> positions) {
    std::vector<buffer> bodies;
    for (const size_t at : positions) bodies.push_back(request.items[at].bytes);
    auto joined = buffer::join(bodies);
    if (joined.empty()) co_return done{};
    const write_purpose purpose{family_, policy, bucket_.self().node().stamp()};
    CO_TRY(piece place, co_await writer_.write(purpose, std::move(joined)));
    for (const size_t at : positions) {
      place.length = std::exchange(request.items[at].bytes, buffer()).size();
      if (place.length > 0) request.items[at].to = place;
      place.offset += place.length;
    }
    co_return done{};
  }

  bucket_reader& bucket_;
  bucket_id into_;
  bucket_id family_;
  segment_writer writer_;
  repack_objects request_;
  std::map<policy_id, std::vector<size_t>> too_large_to_ride_;  ///< Their places in the request.
  uint64_t bytes_ = 0;
};

/// Yields whether any present object lay in a sparse pack.
task<bool> repack(bucket_reader& bucket, repacker& moving, head_ptr head, const keep_set& needed, double used_below) {
  const auto sparse = needed.sparse_packs(used_below, repack_allowance(bucket.self()));
  if (sparse.empty()) co_return false;
  history_reader history(bucket.store(), head);
  CO_TRY(auto present, co_await history.view_of(head->latest.version));
  view_cursor cursor(std::move(present), false);
  cursor.pass_over_lost([](std::string_view, std::string_view) {});
  CO_OK(co_await cursor.seek(""));
  bool any = false;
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

/// What must stay besides the segments that were marked.
struct family_marks {
  uint64_t horizon = UINT64_MAX;
  std::set<uint64_t> open_writes{};
  uint64_t newest_lost = 0;
  std::vector<uint64_t> snapshot_bytes{};  ///< Of each member.
};

task<family_marks> mark_family(bucket_store store, const taken_family& family, keep_set& needed) {
  INVARIANT(!family.members.empty());
  family_marks marked;
  walked_nodes walked;
  const reach_visitor note = [&](const reached& found) { needed.visit(found); };
  for (const taken_head& member : family.members) {
    INVARIANT(member.head->round == family.members.front().head->round);
    const uint64_t before = needed.snapshot_bytes();
    CO_TRY(const uint64_t newest_lost, co_await walk_retained(store, member.head, note, &walked));
    marked.snapshot_bytes.push_back(needed.snapshot_bytes() - before);
    marked.newest_lost = std::max(marked.newest_lost, newest_lost);
    marked.horizon = std::min(marked.horizon, member.head->horizon);
    marked.open_writes.insert(member.head->open_writes.begin(), member.head->open_writes.end());
  }
  co_return marked;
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
  CO_TRY(auto family, co_await begin_round(self, bucket.bucket(), terms));
  pass_result outcome{.trimmed = family.trimmed};
  // What beginning has written, and made garbage at once, is above the horizon: only a second begin covers it.
  if (thorough && family.trimmed && !family.more()) {
    CO_TRY(family, co_await begin_round(self, bucket.bucket(), terms));
  }
  outcome.more = family.more();

  // A read that begins from here on finds only what these heads reach, or what is newer.
  CO_TRY(const auto after, co_await gather_in_use(self, family.id));

  keep_set needed(self.node().memory().marks, self.random().next());
  CO_TRY(auto marked, co_await mark_family(bucket.store(), family, needed));
  if (marked.newest_lost > 0) report_vanished(self);
  uint64_t spared = 0;
  for (const auto& one : after.reading) spared += needed.keep(one);
  const std::function<bool(const segment_name&)> keeps = [&](const auto& segment) {
    const uint64_t stamp = segment.blob.stamp;
    return needed.keeps(segment) || stamp <= marked.newest_lost || marked.open_writes.contains(stamp);
  };
  const bool all_there = all_drives_there(self);
  CO_TRY(const auto swept, co_await sweep(self, family.id, marked.horizon, keeps));
  outcome.removed_bytes = swept.removed_bytes;

  // Each bucket of a family gets its own copy of what it repacks, so the packs must be that much emptier.
  const double used_below =
      (thorough ? thorough_pack_use : routine_pack_use) / static_cast<double>(family.members.size());
  for (size_t at = 0; at < family.members.size(); ++at) {
    const auto& [id, head, more] = family.members[at];
    // Otherwise it would take the room that trimming needs, or free nothing.
    if (!outcome.more && marked.newest_lost == 0) {
      repacker moving(bucket, id, family.id);
      const auto repacked = co_await repack(bucket, moving, head, needed, used_below);
      if (!repacked.is(errc::no_such_bucket)) CO_OK(repacked);
      outcome.repacked = outcome.repacked || (repacked && *repacked);
    }
    const uint64_t garbage = family.held_back || more ? head->reclaimed_garbage : head->oldest.garbage;
    // What was spared for a running read is still to be reclaimed.
    const end_reclaim end{garbage - std::min(garbage, spared), marked.snapshot_bytes[at], began,
                          !all_there || !swept.every_drive};
    const auto ended = co_await ask_owner(self, id, end);
    if (!ended.is(errc::no_such_bucket)) CO_OK(ended);
  }
  co_return outcome;
}

task<sweep_result> reclaim_deleted_bucket(service& self, bucket_id bucket) {
  if (self.node().board().map()->names.needs_blobs_of(bucket)) co_return sweep_result{.every_drive = false};
  CO_TRY(const auto used, co_await gather_in_use(self, bucket));
  if (!used.reading.empty() || !used.writing.empty()) co_return sweep_result{.every_drive = false};
  const std::function<bool(const segment_name&)> nothing = [](const segment_name&) { return false; };
  co_return co_await sweep(self, bucket, UINT64_MAX, nothing);
}

}  // namespace strew
