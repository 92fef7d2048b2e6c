#include "storage/record_member.hpp"

#include <algorithm>
#include <utility>

namespace strew {

bool promise_epoch(record_status& member, const epoch& wanted) {
  if (wanted <= member.promised) return false;
  member.promised = wanted;
  return true;
}

bool lift_floor(record_status& member, const revision& floor) {
  if (floor <= member.floor) return false;
  member.floor = floor;
  std::erase_if(member.held, [&](const held_revision& one) { return one.revision < floor; });
  return true;
}

bool hold_revision(record_status& member, const held_revision& value) {
  if (value.revision < member.floor) return false;
  const auto place = std::ranges::lower_bound(member.held, value.revision, {}, &held_revision::revision);
  if (place != member.held.end() && place->revision == value.revision) return false;
  auto& held = *member.held.insert(place, value);
  held.slice = {};
  held.omitted = 0;
  const auto repeated = [&](const held_revision& one) {
    return one.origin && one.revision != value.revision && one.revision != member.floor && stands_for(value, one);
  };
  if (std::cmp_greater_equal(std::ranges::count_if(member.held, repeated), repeats_held))
    std::erase_if(member.held, repeated);
  return true;
}

write_verdict accept_write(record_status& member, const held_revision& value, const revision& floor) {
  if (value.revision.epoch < member.promised) return write_verdict::refused;
  auto next = member;
  promise_epoch(next, value.revision.epoch);
  lift_floor(next, floor);
  const bool added = hold_revision(next, value);
  if (next.held.size() > max_held_revisions) return write_verdict::crowded;
  member = std::move(next);
  if (added) return write_verdict::kept;
  return value.revision < member.floor ? write_verdict::overtaken : write_verdict::repeated;
}

}  // namespace strew
