#include "actors/keeper/map_copy.hpp"

#include <algorithm>

#include "actors/store_access/record_round.hpp"
#include "storage/format_level.hpp"
#include "storage/repair/salvage.hpp"

namespace strew {
namespace {

/// A commit under way makes a read uncertain for a moment. Wait that out before fencing its writer.
constexpr int reads_before_takeover = 3;
constexpr duration uncertain_pause = 20ms;
constexpr duration peer_patience = 1s;

}  // namespace

map_copy::map_copy(service& self, roster& peers, std::function<void(const cluster_map&)> on_read)
    : self_(self), peers_(peers), on_read_(std::move(on_read)), owner_(self), writing_(self), verifying_(self, [this] {
        return check();
      }) {}

/// The generations worth trying, newest first. A newer one may still be empty; an older one then leads to it.
std::vector<record_ref> map_copy::candidates() const {
  std::vector<record_ref> found;
  if (newest_) found.push_back(newest_->record);
  const uint64_t known = newest_ ? newest_->record.generation : 0;
  const auto live = self_.node().board().live();
  for (const auto& [id, peer] : live->nodes) {
    for (const auto& record : peer.report.maps) {
      const bool newer = record.lineage == raw(peers_.own().cluster) && record.generation > known;
      if (newer && std::ranges::count(found, record) == 0) found.push_back(record);
    }
  }
  std::ranges::stable_sort(found, std::greater(), &record_ref::generation);
  return found;
}

task<> map_copy::check() {
  const auto began = self_.now();
  std::optional<error> first_failure;
  const auto records = candidates();
  for (const auto& record : records) {
    const auto reading = co_await settle(record);
    if (reading) co_return adopt(*reading, began);
    if (!first_failure && !reading.is(errc::not_found)) first_failure = reading.error();
  }
  auto why = first_failure.value_or(fail(errc::unavailable, "no drive in reach holds it"));
  why.message = "cannot read the cluster map: " + why.message;
  co_return why;
}

task<cluster_map> map_copy::glimpse() {
  std::map<uint64_t, record_remains> generations;
  for (const auto& record : candidates()) {
    if (!well_formed(record)) continue;
    auto& remains = generations[record.generation] = {.record = record};
    record_round<read_record> round(self_, record);
    const read_record request{.with_slices = true};
    round.send_to_all(request, peer_patience);
    while (true) {
      auto answer = co_await round.next(1);
      if (!answer) break;
      remains.replies[answer->first] = std::move(answer->second.status);
    }
  }
  erasure_coder coder;
  CO_TRY(const auto saved, salvage_record(coder, generations));
  if (!saved) co_return fail(errc::unreadable, "too few slices of the cluster map are within reach");
  co_return decode<cluster_map>(saved->payload);
}

task<record_reading> map_copy::settle(record_ref record) {
  for (int attempt = 0; attempt < reads_before_takeover; ++attempt) {
    auto reading = co_await read_record_value(self_, record, newest_);
    if (!reading.is(errc::uncertain)) co_return reading;
    CO_OK(co_await self_.sleep(uncertain_pause));
  }
  CO_TRY(const auto turn, co_await writing_.enter());
  CO_OK(co_await owner_.take_over(record, std::nullopt));
  co_return owner_.current();
}

result<> map_copy::adopt(const record_reading& reading, instant verified_at) {
  auto& board = self_.node().board();
  auto known = board.map();
  if (!newest_ || reading.newer_than(*newest_)) {
    auto next = std::make_shared<known_map>();
    TRY(next->map, decode<cluster_map>(reading.payload));
    on_read_(next->map);
    next->record = reading.record;
    for (size_t at = 0; at < next->map.buckets.size(); ++at) next->bucket_positions[next->map.buckets[at].id] = at;
    known = std::move(next);
    newest_ = reading;
  }
  board.post(std::move(known), std::max(verified_at, board.verified_at()));
  return done{};
}

task<> map_copy::create(record_ref record, cluster_map first) {
  CO_TRY(const auto turn, co_await writing_.enter());
  record_owner founder(self_);
  co_return co_await founder.take_over(std::move(record), encode_map(first));
}

task<> map_copy::own() {
  if (!newest_) co_return fail(errc::unavailable, "the cluster map has not been read yet");
  const auto began = self_.now();
  if (owner_.owns() && !newest_->newer_than(owner_.current())) co_return adopt(owner_.current(), {});
  CO_OK(co_await owner_.take_over(newest_->record, std::nullopt));
  co_return adopt(owner_.current(), began);
}

task<> map_copy::replace(cluster_map next) {
  const uint64_t based_on = next.version++;
  settle_map(next, self_.node().stamp());
  const auto payload = encode_map(next);
  if (payload.size() > max_map_bytes && newest_ && payload.size() > newest_->payload.size()) {
    co_return fail(errc::over_quota, "the cluster map would pass 8 MiB; remove buckets, bucket settings or keys");
  }
  {
    CO_TRY(const auto turn, co_await writing_.enter());
    const auto outdated = [&] { return newest_ && self_.node().board().map()->map.version != based_on; };
    if (!outdated()) CO_OK(co_await own());
    if (outdated()) co_return fail(errc::conflict, "the cluster map has changed");
    const auto began = self_.now();
    CO_OK(co_await owner_.commit(payload));
    CO_OK(adopt(owner_.current(), began));
  }
  co_return co_await tell_peers();
}

task<> map_copy::renew(std::optional<record_ref> successor) {
  {
    CO_TRY(const auto turn, co_await writing_.enter());
    CO_OK(co_await own());
    const auto began = self_.now();
    if (successor && *successor != owner_.current().record) {
      CO_OK(co_await owner_.move_to(*successor));
    } else {
      CO_OK(co_await owner_.commit(owner_.current().payload));
    }
    CO_OK(adopt(owner_.current(), began));
  }
  co_return co_await tell_peers();
}

task<> map_copy::tell_peers() {
  gather<refresh_map::reply> answers(self_);
  const auto live = self_.node().board().live();
  for (const auto& [id, peer] : live->nodes) {
    if (peer.up && id != self_.node().id())
      answers.add(0, self_.ask(address_of<role::keeper>{id}, refresh_map(), peer_patience));
  }
  while (answers.outstanding() > 0) CO_OK(co_await answers.next());
  co_return done{};
}

}  // namespace strew
