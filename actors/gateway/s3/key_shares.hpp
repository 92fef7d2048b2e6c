#pragma once

// Keeps any one key from using up a node's connections or memory.

#include <map>
#include <memory>
#include <mutex>

#include "actors/gateway/transfer/budget.hpp"

namespace strew::s3 {

/// What each key is using. Any thread may use it.
class key_shares {
public:
  key_shares(const memory_plan& memory, size_t connections)
      : whole_(memory), connections_each_(limits::share_of_one_key(connections)) {}

private:
  friend class seat;

  struct share {
    explicit share(body_budget& whole) : budget(&whole) {}

    body_budget budget;
    size_t connections = 0;
  };
  using by_user = std::map<std::string, share, std::less<>>;

  body_budget whole_;
  const size_t connections_each_;
  std::mutex mutex_;
  by_user shares_;  ///< Of the users who have a connection.
};

/// A connection's place in the share of the key that last used it. It must outlive all that its requests lease.
class seat {
public:
  explicit seat(key_shares& all) : all_(all) {}
  seat(const seat&) = delete;
  ~seat() { leave(); }

  /// Fails with SlowDown if the user has too many connections. The empty one stands for all who are anonymous.
  result<> take(std::string_view user);
  /// The node's own, until a seat has been taken.
  body_budget& budget() const { return taken_ ? (*taken_)->second.budget : all_.whole_; }

private:
  void leave();

  key_shares& all_;
  std::optional<key_shares::by_user::iterator> taken_;
};

}  // namespace strew::s3
