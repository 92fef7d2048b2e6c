#pragma once

#include "actors/framework/waiting.hpp"
#include "actors/store_access/unit_access.hpp"
#include "messages/unit.hpp"
#include "storage/record_choice.hpp"

namespace strew {

/// A status comes from a unit's memory, so it needs no time for a disk.
constexpr duration status_timeout = 5s;

/// A record's members, in the order in which to ask them for a status.
struct status_order {
  /// This node's first, and then node by node, the nearest first. Those that miss writes or cannot answer come last.
  std::vector<unsigned> members;
  duration quorum_round_trip{};
  bool quorum_on_node = false;
};

status_order order_for_status(node_context& node, const record_ref& record);

/// One request to members of a record, and their answers as they come.
template <class Request>
class record_round {
public:
  using answer = std::pair<unsigned, reply_to<Request>>;

  record_round(service& self, record_ref record) : self_(self), record_(std::move(record)), answers_(self) {}

  void send(unsigned member, Request request, duration timeout = unit_timeout) {
    request.record = record_;
    request.member = static_cast<uint8_t>(member);
    await(member, ask_drive(self_, record_.members[member].drive, std::move(request), timeout));
  }

  void await(unsigned member, task<reply_to<Request>> asking) { answers_.add(member, std::move(asking)); }

  void send_to_all(const Request& request, duration timeout = unit_timeout) {
    for (unsigned member = 0; member < record_.members.size(); ++member) send(member, request, timeout);
  }

  /// For a request that members answer from memory. It goes to the nearest quorum now, and `next` sends it to the
  /// rest if one of those fails or is late, or if more answers are wanted.
  void send_to_quorum(const Request& request, duration timeout) {
    auto order = order_for_status(self_.node(), record_);
    const auto rest = order.members.begin() + static_cast<ptrdiff_t>(quorum_of(record_));
    for (auto member = order.members.begin(); member != rest; ++member) send(*member, request, timeout);
    order.members.erase(order.members.begin(), rest);
    on_node_ = order.quorum_on_node;
    reserve_ = {std::move(order.members), request, timeout, self_.now() + patience(order.quorum_round_trip)};
  }

  /// Whether `send_to_quorum` has asked none but this node's units.
  bool stayed_on_node() const { return on_node_; }

  /// The next answer. Fails with `released` if a member says so, and with `unavailable` at the deadline or as soon as
  /// fewer than `needed` more can come.
  task<answer> next(size_t needed, instant deadline = instant::max()) {
    while (true) {
      if (answers_.outstanding() < std::max<size_t>(needed, 1)) {
        if (ask_reserve()) continue;
        break;
      }
      const instant until = reserve_ ? std::min(deadline, reserve_->due) : deadline;
      auto arrival = co_await answers_.next(until);
      if (!arrival && ask_reserve()) continue;
      if (!arrival) break;
      if (arrival->outcome) co_return answer(arrival->tag, std::move(*arrival->outcome));
      if (arrival->outcome.is(errc::released)) co_return arrival->outcome.error();
      last_failure_ = arrival->outcome.error().message;
    }
    co_return fail(errc::unavailable, fmt::format("no quorum: {} of a record's {} drives must answer ({})",
                                                  quorum_of(record_), record_.members.size(), last_failure_));
  }

  /// How many more answers make a quorum, given `have`.
  size_t lacking(size_t have) const { return quorum_of(record_) - std::min(have, quorum_of(record_)); }

private:
  struct held_back {
    std::vector<unsigned> members;
    Request request;
    duration timeout;
    instant due;
  };

  bool ask_reserve() {
    if (!reserve_) return false;
    const held_back rest = *std::exchange(reserve_, std::nullopt);
    on_node_ = false;
    for (const unsigned member : rest.members) send(member, rest.request, rest.timeout);
    return true;
  }

  service& self_;
  record_ref record_;
  gather<reply_to<Request>> answers_;
  std::optional<held_back> reserve_;
  bool on_node_ = false;
  std::string last_failure_ = "some are too slow";
};

}  // namespace strew
