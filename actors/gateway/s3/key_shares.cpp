#include "actors/gateway/s3/key_shares.hpp"

#include <fmt/core.h>

#include "actors/gateway/fault.hpp"

namespace strew::s3 {

result<> seat::take(std::string_view user) {
  if (taken_ && (*taken_)->first == user) return done{};
  leave();
  const std::lock_guard lock(all_.mutex_);
  const auto place = all_.shares_.try_emplace(std::string(user), all_.whole_).first;
  if (place->second.connections >= all_.connections_each_) {
    return refuse("SlowDown",
                  fmt::format("One key may have {} connections to this node; close some.", all_.connections_each_));
  }
  ++place->second.connections;
  taken_ = place;
  return done{};
}

void seat::leave() {
  if (!taken_) return;
  const std::lock_guard lock(all_.mutex_);
  if (--(*taken_)->second.connections == 0) all_.shares_.erase(*taken_);
  taken_.reset();
}

}  // namespace strew::s3
