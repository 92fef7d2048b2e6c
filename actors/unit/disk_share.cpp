#include "actors/unit/disk_share.hpp"

namespace strew {
namespace {

/// The background's part of a busy disk, by precedence.
constexpr std::array<int, 4> percent_of_disk{100, 80, 45, 20};
/// A user whose request has just been answered is likely to be back. A disk counts as idle once none has come for half
/// as long as the last turn took, or this long.
constexpr duration longest_anticipation = 50ms;
/// A turn that took longer met a disk that hung, and owes nobody that time.
constexpr duration longest_owed = 1s;
constexpr duration users_about_for = 1s;

}  // namespace

void disk_share::end_use::operator()(disk_share* share) const {
  share->users_left_ = share->owner_.now();
  if (--share->users_ == 0) share->changed_.notify();
}

void disk_share::end_turn::operator()(disk_share* share) const {
  // Where turns overlap, the time counts once.
  const instant from = std::max(began, std::exchange(share->owed_since_, share->owner_.now()));
  // Users go on being served during a turn. If they were there at both ends, they had their half of it.
  const int sharers = shared && share->users_ > 0 ? 2 : 1;
  share->owed_ = std::min(share->owed_ + ((share->owed_since_ - from) / sharers), longest_owed);
}

disk_share::use disk_share::for_user() {
  ++users_;
  return use(this);
}

bool disk_share::users_are_about() const {
  return users_ > 0 || owner_.now() < users_left_ + users_about_for;
}

instant disk_share::rested_at() const {
  // What is pressing does not wait out the long rest of what is ahead of it.
  const auto highest = std::ranges::find_if(waiting_, [](size_t count) { return count > 0; }) - waiting_.begin();
  const int percent = percent_of_disk.at(highest);
  const instant repaid = owed_since_ + (owed_ * (100 - percent) / percent);
  return users_ > 0 ? repaid : std::min(repaid, users_left_ + std::min(owed_ / 2, longest_anticipation));
}

task<disk_share::turn> disk_share::wait_in(turnstile& queue, precedence rank) {
  size_t& alike = waiting_.at(static_cast<size_t>(rank));
  ++alike;
  changed_.notify();
  CO_TRY(auto place, co_await queue.enter());
  while (owner_.now() < rested_at()) std::ignore = co_await changed_.wait(rested_at());
  --alike;
  owed_ = {};
  co_return turn(this, end_turn{owner_.now(), users_ > 0, std::move(place)});
}

}  // namespace strew
