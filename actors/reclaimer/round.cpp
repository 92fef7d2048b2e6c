#include "actors/reclaimer/round.hpp"

#include <algorithm>

#include "actors/framework/waiting.hpp"
#include "actors/store_access/catalog_access.hpp"
#include "actors/store_access/map_access.hpp"
#include "storage/bucket/reclaim_rules.hpp"
#include "storage/bucket/sharing.hpp"

namespace strew {
namespace {

constexpr duration in_use_timeout = 60s;
/// Only a new fork, a deletion, a lost answer or another node's pass spoils one.
constexpr unsigned max_round_attempts = 8;
constexpr duration pause_after_spoilt_round = 50ms;
/// Another node never answers if it has restarted, and takes long if it folds. So its time doubles with each attempt.
constexpr duration first_remote_timeout = 10s;

std::vector<bucket_id> ids_in(const known_map& known, bucket_id family) {
  std::vector<bucket_id> ids;
  for (const bucket_entry* member : known.names.family(family)) ids.push_back(member->id);
  return ids;
}

/// Yields nothing if the heads are not those of one round of the whole family. `seen` is the highest round met so far.
task<std::optional<taken_family>> try_round(service& self, bucket_id bucket, begin_reclaim terms, reclaim_round& seen,
                                            duration remote_timeout) {
  CO_TRY(const auto known, co_await verified_map(self));
  const bucket_entry* entry = known->find(bucket);
  if (entry == nullptr) co_return fail(errc::no_such_bucket, "the bucket does not exist");
  taken_family family{family_of(*entry)};
  CO_TRY(auto used, co_await gather_in_use(self, family.id));
  std::ranges::sort(used.writing);
  family.held_back = used.writing.size() > max_open_writes;
  terms.horizon = std::min(used.next_write, family.held_back ? used.writing[max_open_writes] : UINT64_MAX);
  std::ranges::unique_copy(used.writing.begin(), std::ranges::lower_bound(used.writing, terms.horizon),
                           std::back_inserter(terms.open_writes));
  self.node().observe(seen.number);
  terms.round = {std::max(known->map.version, seen.map_version), self.node().stamp()};

  const auto members = known->names.family(family.id);
  for (const bucket_entry* member : members) {
    auto own = member->id == bucket ? terms : usual_terms(self.node(), *member);
    std::tie(own.horizon, own.open_writes, own.round) = std::tie(terms.horizon, terms.open_writes, terms.round);
    const bool is_local = self.node().board().live()->responsible_for(raw(member->id)) == self.node().id();
    const duration timeout = is_local ? long_catalog_timeout : remote_timeout;
    const instant asked = self.now();
    auto begun = co_await ask_owner(self, member->id, std::move(own), timeout);
    if (!begun && !is_local && self.now() - asked >= timeout) co_return std::nullopt;
    if (member->id != bucket && (begun.is(errc::no_such_bucket) || begun.is(errc::conflict))) co_return std::nullopt;
    CO_OK(begun);
    seen = std::max(seen, begun->head.round);
    family.trimmed = family.trimmed || begun->trimmed;
    family.members.push_back({member->id, std::make_shared<const bucket_head>(std::move(begun->head)), begun->more});
  }
  const reclaim_round round = family.members.front().head->round;
  INVARIANT(round >= terms.round);
  const auto is_out_of_step = [&](const taken_head& one) { return one.head->round != round; };
  if (std::ranges::any_of(family.members, is_out_of_step)) co_return std::nullopt;
  CO_TRY(const auto later, co_await verified_map(self));
  if (ids_in(*later, family.id) != ids_in(*known, family.id)) co_return std::nullopt;
  co_return family;
}

}  // namespace

begin_reclaim usual_terms(const node_context& node, const bucket_entry& bucket) {
  return {0, history_cutoff(history_seconds(bucket), node.expiring_time()), bucket.history_is_set,
          bucket.history_seconds};
}

task<taken_family> begin_round(service& self, bucket_id bucket, begin_reclaim terms) {
  reclaim_round seen;
  for (unsigned attempt = 0; attempt < max_round_attempts; ++attempt) {
    CO_TRY(auto family, co_await try_round(self, bucket, terms, seen, first_remote_timeout * (1U << attempt)));
    if (family) co_return std::move(*family);
    CO_OK(co_await self.sleep(pause_after_spoilt_round * self.random().below(2U << attempt)));
  }
  co_return fail(errc::conflict, "its forks keep changing, or their nodes do not answer; try again");
}

task<list_in_use::reply> gather_in_use(service& self, bucket_id family) {
  gather<list_in_use::reply> answers(self);
  const auto live = self.node().board().live();
  for (const auto& [id, peer] : live->nodes) {
    if (peer.up) answers.add(0, self.ask(address_of<role::client>{id}, list_in_use{family}, in_use_timeout));
  }
  list_in_use::reply all{.next_write = UINT64_MAX};
  while (answers.outstanding() > 0) {
    CO_TRY(auto answer, co_await answers.next());
    CO_TRY(const auto used, std::move(answer.outcome));
    all.next_write = std::min(all.next_write, used.next_write);
    std::ranges::copy(used.reading, std::back_inserter(all.reading));
    std::ranges::copy(used.writing, std::back_inserter(all.writing));
  }
  all.next_write = std::min(all.next_write, self.node().stamp());
  co_return all;
}

}  // namespace strew
