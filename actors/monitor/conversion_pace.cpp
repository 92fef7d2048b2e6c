#include "actors/monitor/conversion_pace.hpp"

#include "actors/monitor/sight.hpp"
#include "storage/repair/capacity.hpp"
#include "storage/repair/pace.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

constexpr duration between_looks_at_room = 250ms;
constexpr uint64_t seconds_to_give_back = 4;
constexpr uint64_t slowest_conversion = uint64_t{4} << 20U;

uint64_t rate_for_room(const sight& seen) {
  const bytes_by_drive spare = spare_bytes(seen.map(), seen.drives, space_claim::deleting);
  uint64_t room = UINT64_MAX;
  for (const group& laid_out : seen.map().groups) {
    if (!is_converting(laid_out)) continue;
    for (const drive_id drive : laid_out.drives) {
      if (spare.contains(drive)) room = std::min(room, spare.at(drive) * laid_out.drives.size());
    }
  }
  return std::max(room / seconds_to_give_back / std::max<size_t>(seen.map().nodes.size(), 1), slowest_conversion);
}

}  // namespace

uint64_t conversion_pace::limit_for(const repair_task& task) {
  auto known = self_.node().board().map();
  const uint64_t limit = repair_limit_of(known->map);
  if (task.lineage != 0 || task.kind.deficit > 0 || raw(task.group) >= known->map.groups.size() ||
      !is_converting(known->map.groups[raw(task.group)])) {
    return limit;
  }
  if (self_.now() >= next_look_) {
    allowed_ = rate_for_room(sight(self_, std::move(known)));
    next_look_ = self_.now() + between_looks_at_room;
  }
  return std::min(limit, allowed_);
}

}  // namespace strew
