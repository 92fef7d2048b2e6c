#pragma once

#include <array>

#include "actors/framework/waiting.hpp"
#include "messages/unit.hpp"

namespace strew {

/// Shares one disk between users and background work. Users never wait here. Background work goes in turns: one after
/// another while the disk is idle, and otherwise with rests that leave users their part of the time.
/// Nothing else in the store slows background work down, but for an operator's limit.
class disk_share {
public:
  struct end_use {
    void operator()(disk_share* share) const;
  };
  /// Held while a user's request waits for the disk or has it.
  using use = std::unique_ptr<disk_share, end_use>;

  struct end_turn {
    instant began{};
    bool shared = false;  ///< Users had the disk when it began.
    turnstile::pass place{};
    void operator()(disk_share* share) const;
  };
  using turn = std::unique_ptr<disk_share, end_turn>;

  explicit disk_share(service& owner) : owner_(owner), changed_(owner), reading_(owner), writing_(owner) {}

  use for_user();
  /// Reads and writes queue apart, since a disk whose writes hang may still be read.
  task<turn> turn_to_read(precedence rank) { return wait_in(reading_, rank); }
  task<turn> turn_to_write(precedence rank) { return wait_in(writing_, rank); }
  /// Whether another user's request is likely to come during a turn.
  bool users_are_about() const;
  size_t waiting() const { return reading_.waiting() + writing_.waiting(); }

private:
  task<turn> wait_in(turnstile& queue, precedence rank);
  instant rested_at() const;

  service& owner_;
  wakeup changed_;
  turnstile reading_;
  turnstile writing_;
  std::array<size_t, 4> waiting_{};  ///< By precedence.
  size_t users_ = 0;
  instant users_left_{};
  duration owed_{};  ///< What the turns took that no rest has followed yet.
  instant owed_since_{};
};

}  // namespace strew
