#include "storage/held_slice.hpp"

#include <algorithm>
#include <set>

#include "codec/policy.hpp"

namespace strew {

int tolerance_of(std::span<const held_slice> slices, unsigned k) {
  std::set<unsigned> indexes;
  std::set<drive_id> holders;
  for (const auto& [drive, info] : slices) {
    if (info.corrupt || info.key.k != k || info.key.column.index >= policy::max_width) continue;
    indexes.insert(info.key.column.index);
    holders.insert(drive);
  }
  const int spare = static_cast<int>(indexes.size()) - static_cast<int>(k);
  // While a column moves, one drive may hold two slices, which would fail together.
  return spare < 0 ? spare : std::clamp(static_cast<int>(holders.size()) - static_cast<int>(k), 0, spare);
}

}  // namespace strew
