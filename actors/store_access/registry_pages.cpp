#include "actors/store_access/registry_pages.hpp"

#include "actors/store_access/record_io.hpp"
#include "actors/store_access/unit_access.hpp"
#include "codec/checksum.hpp"
#include "storage/placement.hpp"
#include "storage/repair/salvage.hpp"

namespace strew {

task<layer_ptr> read_page(service& self, page_ref where) {
  if (!well_formed(where.record)) co_return fail(errc::corrupt, "a record's quorum is malformed");
  gather<read_record::reply> answers(self);
  const auto live = self.node().board().live();
  for (size_t position = 0; position < where.record.members.size(); ++position) {
    const auto* holder = live->find(where.record.members[position].drive);
    if (holder == nullptr) continue;
    // A member that has lost its vote may still have a slice.
    read_record request{.record = where.record, .member = static_cast<uint8_t>(position), .with_slices = true};
    request.record.members[position].incarnation = holder->report.incarnation;
    answers.add(position, ask_drive(self, holder->report.drive, std::move(request)));
  }

  erasure_coder coder;
  std::map<uint64_t, record_remains> generations{{where.record.generation, {.record = where.record}}};
  while (answers.outstanding() > 0) {
    CO_TRY(auto answer, co_await answers.next());
    if (!answer.outcome) continue;
    generations.begin()->second.replies[answer.tag] = std::move(answer.outcome->status);
    CO_TRY(const auto saved, salvage_record(coder, generations));
    if (!saved || crc32c(saved->payload.view()) != where.crc) continue;
    CO_TRY(auto page, decode<registry_page>(saved->payload));
    co_return std::make_shared<const registry_layer>(std::move(page));
  }
  co_return fail(errc::unavailable, "too few of the drives that hold its list of buckets and keys are within reach");
}

task<page_ref> write_page(service& self, const cluster_map& map, layer_ptr page, std::optional<record_ref> members) {
  const uint64_t lineage = page_lineage(map.cluster, self.random().next());
  if (!members) {
    const std::function writable = [live = self.node().board().live()](drive_id drive) {
      return live->writable(drive);
    };
    CO_TRY(members, plan_record(map, lineage, 1, writable));
  }
  const auto payload = encode(page->page, packing::packed);
  page_ref where{.record = std::move(*members), .crc = crc32c(payload.view())};
  where.record.lineage = lineage;
  where.record.generation = 1;
  record_owner founder(self);
  CO_OK(co_await founder.take_over(where.record, payload));
  if (founder.current().payload != payload) co_return fail(errc::conflict, "another page has that lineage");
  co_return where;
}

task<> store_recent(service& self, cluster_map& map, std::vector<layer_ptr>& stored) {
  auto run = plan_run(map, stored);
  auto places = map.pages;
  auto pages = stored;
  places.resize(run.kept_pages);
  pages.resize(run.kept_pages);
  for (registry_page& page : run.pages) {
    pages.push_back(std::make_shared<const registry_layer>(std::move(page)));
    CO_TRY(auto where, co_await write_page(self, map, pages.back(), std::nullopt));
    places.push_back(std::move(where));
  }
  map.pages = std::move(places);
  map.recent = {};
  stored = std::move(pages);
  co_return done{};
}

}  // namespace strew
