#include "actors/store_access/backoff.hpp"

namespace strew {
namespace {

constexpr duration longest_pause = 200ms;

bool may_pass(errc code) {
  return code == errc::unavailable || code == errc::timeout || code == errc::overloaded || code == errc::fenced ||
         code == errc::released || code == errc::uncertain || code == errc::wrong_drive;
}

}  // namespace

task<> backoff::after(error failure) {
  if (!may_pass(failure.code)) co_return failure;
  if (!end_) end_ = self_.now() + patience_;
  if (self_.now() >= *end_) {
    if (failure.code != errc::overloaded) failure.code = errc::unavailable;
    co_return failure;
  }
  pause_ = std::min(2 * pause_, longest_pause);
  const duration jitter(self_.random().below(static_cast<uint64_t>(pause_.count())));
  co_return co_await self_.sleep((pause_ / 2) + jitter);
}

}  // namespace strew
