#pragma once

#include <deque>
#include <unordered_map>

#include "messages/history.hpp"
#include "storage/bucket/history.hpp"

namespace strew {

/// Tells a bucket's owner whether a request has been committed before, by this owner or any other.
///
/// A batch's stamp is above that of every request in it. So a request can only be in batches with a higher stamp than
/// its own, and the book need reach back no further. No clock has to be right for that.
class receipt_book {
public:
  static constexpr size_t max_receipts = 32'768;

  /// For an owner that has just taken over at this version.
  explicit receipt_book(const mark& latest) : unread_(latest) {}

  /// The request's receipt, if it has one. Reads the journal if the request is older than this owner.
  /// Fails with `unavailable` if the request is too old to tell.
  task<std::optional<receipt>> find(history_reader history, ticket request);

  /// Notes a receipt of the batch being prepared. Drop the book if that batch is not committed.
  void add(const receipt& outcome, uint64_t stamp);

private:
  mark unread_;                     ///< Batches up to this one are not in the book.
  uint64_t forgotten_through_ = 0;  ///< The stamp of the last receipt dropped for room.
  std::unordered_map<uint64_t, receipt> by_request_;
  std::deque<std::pair<uint64_t, uint64_t>> by_age_;  ///< Stamp and request.
};

/// What a receipt says, as the request's answer.
result<outcome> answer_of(const receipt& given);
receipt receipt_for(uint64_t request, const result<outcome>& answer);

}  // namespace strew
