#include "storage/bucket/receipts.hpp"

namespace strew {

task<std::optional<receipt>> receipt_book::find(history_reader history, ticket request) {
  if (request.stamp <= unread_.stamp && forgotten_through_ == 0) {
    const std::function<bool(const batch&)> take = [&](const batch& changes) {
      if (changes.mark.stamp < request.stamp || by_age_.size() >= max_receipts) return false;
      for (const auto& one : changes.receipts) {
        if (by_request_.emplace(one.request, one).second) by_age_.emplace_front(changes.mark.stamp, one.request);
      }
      return true;
    };
    CO_TRY(unread_, co_await history.walk_back(unread_.version + 1, take));
  }
  if (const auto found = by_request_.find(request.request); found != by_request_.end()) co_return found->second;
  if (request.stamp <= std::max(unread_.stamp, forgotten_through_)) {
    co_return fail(errc::unavailable, "the request was delayed for so long that its outcome is unknown");
  }
  co_return std::nullopt;
}

void receipt_book::add(const receipt& outcome, uint64_t stamp) {
  by_request_.emplace(outcome.request, outcome);
  by_age_.emplace_back(stamp, outcome.request);
  for (; by_age_.size() > max_receipts; by_age_.pop_front()) {
    forgotten_through_ = std::max(forgotten_through_, by_age_.front().first);
    by_request_.erase(by_age_.front().second);
  }
}

result<outcome> answer_of(const receipt& given) {
  if (given.refused) return fail(static_cast<errc>(given.error_code), given.error_message);
  return given.outcome;
}

receipt receipt_for(uint64_t request, const result<outcome>& answer) {
  // A message may quote the request, and a batch must fit a segment.
  constexpr size_t max_message_bytes = 2048;
  if (answer) return {.request = request, .outcome = *answer};
  return {request,
          {},
          true,
          static_cast<uint16_t>(answer.error().code),
          answer.error().message.substr(0, max_message_bytes)};
}

}  // namespace strew
