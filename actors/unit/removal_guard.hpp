#pragma once

// Keeps repairs that go by different maps from each removing what the other relies on.
//
// A repair removes a segment's surplus slices once it has verified those that its map wants. But it may stall for any
// time, and a later map may want the very slices that it is about to remove: a column can move back, and a policy can
// be converted to an earlier code. So both steps name the layout version that they go by.
//
// - A unit removes surplus only for the latest layout that its node knows.
// - It verifies a slice for a layout only once its node knows that layout, and no removal for an earlier one is under
// way.
//
// A node's map never goes back, and after a restart its first is read from a quorum. So once a slice has been verified
// for a layout, only a repair under that or a later one can remove it, and that has verified slices of its own.

#include <memory>
#include <set>

#include "actors/framework/board.hpp"

namespace strew {

class removal_guard {
public:
  /// A removal is under way for as long as this is kept.
  using pass = std::shared_ptr<const void>;

  result<pass> begin_removal(const board& posted, uint64_t layout) {
    const auto known = posted.map();
    if (!known || known->map.layout_version > layout) return layout_changed();
    const auto entry = under_way_->insert(layout);
    return pass(nullptr, [under_way = under_way_, entry](const void*) { under_way->erase(entry); });
  }

  /// Comes before the slices are looked up.
  result<> may_verify(const board& posted, uint64_t layout) const {
    if (layout == 0) return done{};
    const auto known = posted.map();
    const bool earlier_removal = !under_way_->empty() && *under_way_->begin() < layout;
    if (!known || known->map.layout_version < layout || earlier_removal) return layout_changed();
    return done{};
  }

private:
  static error layout_changed() {
    return fail(errc::conflict, "the layout changed while a segment was being repaired");
  }

  std::shared_ptr<std::multiset<uint64_t>> under_way_ = std::make_shared<std::multiset<uint64_t>>();
};

}  // namespace strew
