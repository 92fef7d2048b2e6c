#pragma once

// Lets requests into a gateway, and knows when one that is stopping has finished them.
//
// Clients and load balancers learn only after a while that a node is no longer ready, and what they send meanwhile must
// not fail. So a node that is stopping takes new requests for a few seconds more, and ends once it has been left alone.

#include <atomic>
#include <memory>

#include "messages/error.hpp"
#include "storage/time.hpp"

namespace strew {

class platform;

/// Any thread may use it.
class request_gate {
public:
  /// For so long after the stop begins, new requests are still taken.
  static constexpr duration late_request_time = 5s;
  /// How long a node must have been left alone, if anything has reached it since the stop began,
  static constexpr duration quiet_when_in_use = 1s;
  /// and if nothing has.
  static constexpr duration quiet_when_idle = 100ms;

  struct leave {
    void operator()(request_gate* gate) const;
  };
  /// Held until the last byte of the answer has been sent.
  using pass = std::unique_ptr<request_gate, leave>;

  explicit request_gate(platform& world) : world_(world) {}

  /// Fails with `unavailable` once the node has been stopping for long enough.
  result<pass> enter();
  /// A probe is no request, but one that was told `ready` is likely to be followed by some.
  void note_probe(bool ready);
  size_t under_way() const { return under_way_; }

  /// Whether the buckets that the node was told to make are still to be made.
  bool preparing() const { return preparing_; }
  void set_preparing(bool preparing) { preparing_ = preparing; }

  void begin_stopping();
  bool stopping() const { return stop_began_.load() != instant::max(); }
  /// Whether a node that is stopping may now drop its connections.
  bool finished() const;

private:
  platform& world_;
  std::atomic<size_t> under_way_{0};
  std::atomic<instant> last_used_{instant::min()};
  std::atomic<instant> stop_began_{instant::max()};
  std::atomic<bool> in_use_{false};
  std::atomic<bool> preparing_{false};
};

}  // namespace strew
