#include "actors/store_access/record_round.hpp"

#include <algorithm>

namespace strew {

status_order order_for_status(node_context& node, const record_ref& record) {
  struct rank {
    bool voteless = true;
    bool lags = true;
    bool elsewhere = true;
    duration round_trip{};
    node_id host{};
    unsigned member = 0;

    auto operator<=>(const rank&) const = default;
  };
  const auto live = node.board().live();
  std::vector<rank> ranked;
  ranked.reserve(record.members.size());
  for (unsigned member = 0; member < record.members.size(); ++member) {
    const auto& [id, incarnation] = record.members[member];
    const auto* drive = live->find(id);
    if (drive == nullptr || drive->report.incarnation != incarnation) {
      ranked.push_back({.member = member});
    } else {
      const node_id host = drive->unit.node;
      ranked.push_back({false, !live->writable(id), host != node.id(), drive->round_trip, host, member});
    }
  }
  std::ranges::sort(ranked);
  const auto quorum = std::span(ranked).first(quorum_of(record));
  status_order order{.members = {},
                     .quorum_round_trip = std::ranges::max(quorum, {}, &rank::round_trip).round_trip,
                     .quorum_on_node = std::ranges::none_of(quorum, &rank::elsewhere)};
  order.members.reserve(ranked.size());
  for (const rank& one : ranked) order.members.push_back(one.member);
  return order;
}

}  // namespace strew
