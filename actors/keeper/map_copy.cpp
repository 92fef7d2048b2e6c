#include "actors/keeper/map_copy.hpp"

#include <algorithm>

#include "actors/store_access/record_round.hpp"
#include "actors/store_access/registry_pages.hpp"
#include "actors/store_access/unit_access.hpp"
#include "storage/format_level.hpp"
#include "storage/repair/salvage.hpp"

namespace strew {
namespace {

/// A commit under way makes a read uncertain for a moment. Wait that out before fencing its writer.
constexpr int reads_before_takeover = 3;
constexpr duration uncertain_pause = 20ms;
constexpr duration peer_patience = 1s;
/// A node that has just read the map before may still be reading its pages.
constexpr duration outworn_pages_kept_for = 5s;

}  // namespace

map_copy::map_copy(service& self, roster& peers, size_t recent_bytes, std::function<void(const cluster_map&)> on_read)
    : self_(self),
      peers_(peers),
      recent_bytes_(recent_bytes),
      on_read_(std::move(on_read)),
      owner_(self),
      writing_(self),
      verifying_(self, [this] { return check(); }) {}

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
    auto reading = co_await settle(record);
    if (reading) {
      const auto adopted = co_await adopt(std::move(*reading), began);
      if (adopted || adopted.is(errc::newer_format)) co_return adopted;
      first_failure = adopted.error();
      break;
    }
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
  co_return decode_map(saved->payload);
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

task<std::vector<layer_ptr>> map_copy::pages_of(const cluster_map& map) {
  std::vector<layer_ptr> layers;
  for (const page_ref& where : map.pages) {
    if (!pages_.contains(where.record.lineage)) {
      CO_TRY(auto page, co_await read_page(self_, where));
      pages_[where.record.lineage] = std::move(page);
    }
    layers.push_back(pages_.at(where.record.lineage));
  }
  co_return layers;
}

task<> map_copy::adopt(record_reading reading, instant verified_at) {
  auto& board = self_.node().board();
  const auto is_news = [&] { return !newest_ || reading.newer_than(*newest_); };
  if (is_news()) {
    const auto next = std::make_shared<known_map>();
    CO_TRY(next->map, decode_map(reading.payload));
    CO_TRY(auto layers, co_await pages_of(next->map));
    if (is_news()) {
      pages_.clear();
      for (size_t at = 0; at < layers.size(); ++at) pages_[next->map.pages[at].record.lineage] = layers[at];
      layers.push_back(std::make_shared<const registry_layer>(next->map.recent));
      next->names = registry(std::move(layers));
      next->record = reading.record;
      on_read_(next->map);
      board.post(next, board.verified_at());
      newest_ = std::move(reading);
    }
  }
  board.post(board.map(), std::max(verified_at, board.verified_at()));
  co_return done{};
}

task<> map_copy::create(record_ref record, cluster_map first) {
  CO_TRY(const auto turn, co_await writing_.enter());
  record_owner founder(self_);
  co_return co_await founder.take_over(std::move(record), encode_map(first));
}

task<> map_copy::own() {
  if (!newest_) co_return fail(errc::unavailable, "the cluster map has not been read yet");
  const auto began = self_.now();
  if (owner_.owns() && !newest_->newer_than(owner_.current())) co_return co_await adopt(owner_.current(), instant());
  CO_OK(co_await owner_.take_over(newest_->record, std::nullopt));
  co_return co_await adopt(owner_.current(), began);
}

task<> map_copy::replace(cluster_map next) {
  {
    CO_TRY(const auto turn, co_await writing_.enter());
    const auto outdated = [&] { return newest_ && self_.node().board().map()->map.version != next.version; };
    if (!outdated()) CO_OK(co_await own());
    if (outdated()) co_return fail(errc::conflict, "the cluster map has changed");
    CO_OK(co_await commit(std::move(next)));
  }
  co_return co_await tell_peers();
}

task<> map_copy::edit(edit_registry request) {
  {
    CO_TRY(const auto turn, co_await writing_.enter());
    CO_OK(co_await own());
    const auto known = self_.node().board().map();
    if (known->names.excerpt(request.edit) != request.before)
      co_return fail(errc::conflict, "the registry has changed");
    CO_OK(known->names.admits(request.edit, max_buckets_in(known->map)));
    auto next = known->map;
    apply_edit(next, request.edit);
    CO_OK(co_await commit(std::move(next)));
  }
  co_return co_await tell_peers();
}

/// The caller has the turn, and took the record over before it made `next` from the board's map. So no page is written
/// before the epoch that will name it: whoever releases pages that no map names need only commit once to be safe.
task<> map_copy::commit(cluster_map next) {
  const auto before = self_.node().board().map();
  ++next.version;
  settle_map(next, self_.node().stamp());
  if (next.groups != before->map.groups || next.policies != before->map.policies) next.layout_version = next.version;
  INVARIANT(next.layout_version >= before->map.layout_version);
  CO_TRY(auto stored, co_await pages_of(next));
  if (const size_t bytes = weight_of(next.recent); bytes > recent_bytes_) {
    const auto paged = co_await store_recent(self_, next, stored);
    if (!paged && bytes > std::max(max_recent_bytes, weight_of(before->map.recent))) co_return paged;
  }
  const auto began = self_.now();
  CO_OK(co_await owner_.commit(encode_map(next)));
  for (size_t at = 0; at < stored.size(); ++at) pages_[next.pages[at].record.lineage] = stored[at];

  auto outworn = before->map.pages;
  std::erase_if(outworn, [&](const page_ref& page) { return std::ranges::count(next.pages, page) > 0; });
  if (!outworn.empty()) self_.spawn(release_later(std::move(outworn)));
  co_return co_await adopt(owner_.current(), began);
}

/// What this misses, a survey finds.
task<> map_copy::release_later(std::vector<page_ref> pages) {
  CO_OK(co_await self_.sleep(outworn_pages_kept_for));
  gather<release_record::reply> answers(self_);
  for (const page_ref& page : pages) {
    for (const member& holder : page.record.members) {
      answers.add(0, ask_drive(self_, holder.drive, release_record{holder.drive, page.record.lineage, UINT64_MAX}));
    }
  }
  co_return done{};
}

task<> map_copy::renew(renew_page request) {
  {
    CO_TRY(const auto turn, co_await writing_.enter());
    CO_OK(co_await own());
    const auto known = self_.node().board().map();
    auto next = known->map;
    const auto where =
        std::ranges::find(next.pages, request.lineage, [](const page_ref& one) { return one.record.lineage; });
    if (where == next.pages.end()) co_return done{};
    if (!request.members) {
      record_owner renewer(self_);
      const auto renewed = co_await renewer.take_over(where->record, std::nullopt);
      if (renewed) co_return done{};
    }
    const auto page = known->names.layers().at(static_cast<size_t>(where - next.pages.begin()));
    CO_TRY(*where, co_await write_page(self_, next, page, std::move(request.members)));
    pages_[where->record.lineage] = page;
    CO_OK(co_await commit(std::move(next)));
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
    CO_OK(co_await adopt(owner_.current(), began));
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
