#include "actors/store_access/cached_reads.hpp"

#include "actors/framework/board.hpp"
#include "codec/erasure.hpp"
#include "messages/unit.hpp"

namespace strew {
namespace {

/// A unit answers at once, so this only bounds the harm of one that does not.
constexpr duration cache_timeout = 250ms;

struct cached_range {
  address_of<role::unit> unit;
  get_slice request;
  uint32_t segment_size;
};

error not_at_hand() {
  return fail(errc::unavailable, "not cached");
}

result<std::vector<cached_range>> local_ranges(node_context& node, const std::vector<piece>& pieces, uint32_t length) {
  const auto known = node.board().map();
  const auto live = node.board().live();
  std::vector<cached_range> found;
  for (const piece& one : pieces) {
    if (!known || raw(one.blob.group) >= known->map.groups.size()) return not_at_hand();
    const group& home = known->map.groups[raw(one.blob.group)];
    const uint8_t k = known->map.policies.at(raw(home.policy)).k;
    TRY(const auto ranges, ranges_of(one));
    for (const segment_range& range : ranges) {
      if (range.length == range.segment_size && !node.board().checked().has(range.name, k)) return not_at_hand();
      const auto slice = static_cast<uint32_t>(slice_size(range.segment_size, k));
      const uint32_t end = range.offset + std::min(range.length, length);
      length -= end - range.offset;
      for (uint32_t at = range.offset; at < end; at += found.back().request.length) {
        const auto index = static_cast<uint8_t>(at / slice);
        const auto* drive = index < home.drives.size() ? live->find(home.drives[index]) : nullptr;
        if (drive == nullptr || drive->unit.node != node.id()) return not_at_hand();
        const get_slice request{.drive = home.drives[index],
                                .key = {{one.blob.group, index}, range.name, k},
                                .offset = at % slice,
                                .length = std::min(end - at, slice - (at % slice)),
                                .only_cached = true};
        found.push_back({drive->unit, request, range.segment_size});
      }
    }
  }
  if (length > 0) return not_at_hand();
  return found;
}

}  // namespace

task<std::vector<buffer>> read_cached(service& self, std::vector<piece> pieces, uint32_t length) {
  CO_TRY(const auto ranges, local_ranges(self.node(), pieces, length));
  std::vector<buffer> chunks;
  for (const cached_range& range : ranges) {
    CO_TRY(auto reply, co_await self.ask(range.unit, range.request, cache_timeout));
    if (reply.info.segment_size != range.segment_size || reply.bytes.size() != range.request.length) {
      co_return not_at_hand();
    }
    chunks.push_back(std::move(reply.bytes));
  }
  co_return chunks;
}

}  // namespace strew
