#include "actors/store_access/backoff.hpp"

#include "actors/framework/board.hpp"

namespace strew {
namespace {

constexpr duration longest_pause = 200ms;
/// For a request that finds the node refusing already: a quorum that has just come back takes a moment to show.
constexpr duration patience_without_quorum = 300ms;
/// Once the pauses have grown to this, the keeper is asked to check the quorum ahead of its turn.
constexpr duration suspicious_pause = 16ms;

bool may_pass(errc code) {
  return code == errc::unavailable || code == errc::timeout || code == errc::overloaded || code == errc::fenced ||
         code == errc::released || code == errc::uncertain || code == errc::wrong_drive;
}

}  // namespace

instant backoff::refusal() const {
  const instant from = self_.node().board().refuses_from();
  return began_ < from ? from : began_ + patience_without_quorum;
}

task<> backoff::after(error failure) {
  if (!may_pass(failure.code)) co_return failure;
  if (!end_) end_ = self_.now() + patience_;
  if (self_.now() < std::min(*end_, refusal())) {
    pause_ = std::min(2 * pause_, longest_pause);
    if (failure.code == errc::unavailable && pause_ >= suspicious_pause && !std::exchange(keeper_told_, true)) {
      self_.tell(self_.node().local<role::keeper>(), refresh_map());
    }
    const duration jitter(self_.random().below(static_cast<uint64_t>(pause_.count())));
    CO_OK(co_await self_.sleep(std::min((pause_ / 2) + jitter, refusal() - self_.now())));
    if (self_.now() < refusal()) co_return done{};
  }
  if (failure.code != errc::overloaded) failure.code = errc::unavailable;
  co_return failure;
}

}  // namespace strew
