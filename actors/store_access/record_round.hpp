#pragma once

#include "actors/framework/waiting.hpp"
#include "actors/store_access/unit_access.hpp"
#include "messages/unit.hpp"
#include "storage/record_choice.hpp"

namespace strew {

/// A status comes from a unit's memory, so it needs no time for a disk.
constexpr duration status_timeout = 5s;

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

  /// The next answer. Fails with `released` if a member says so, and with `unavailable` at the deadline or as soon as
  /// fewer than `needed` more can come.
  task<answer> next(size_t needed, instant deadline = instant::max()) {
    while (answers_.outstanding() >= std::max<size_t>(needed, 1)) {
      auto arrival = co_await answers_.next(deadline);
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
  service& self_;
  record_ref record_;
  gather<reply_to<Request>> answers_;
  std::string last_failure_ = "some are too slow";
};

}  // namespace strew
