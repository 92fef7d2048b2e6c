#pragma once

// How long one drive's disk takes over its calls. A job is no measure of that, since jobs differ a thousandfold in
// size; a call is, once the time for its bytes is taken off.

#include <array>
#include <deque>
#include <functional>
#include <list>
#include <mutex>
#include <optional>

#include "storage/drive/disk_pace.hpp"
#include "storage/time.hpp"

namespace strew {

/// A call that takes this long, beyond the time for its bytes, is slow for any disk that is well.
constexpr duration slow_call = 250ms;
/// A call that has not returned after this long hangs.
constexpr duration hung_call = 10s;

/// A disk that has been left alone for this long may have stopped its platters, and gets the time to start them again.
constexpr duration may_sleep_after = 5min;
constexpr duration spin_up_time = 20s;

enum class call_kind : uint8_t {
  look,  ///< At names and sizes.
  read,
  write,
  sync,
  // These two vary too much to be compared, but they can hang: calls to the index, and changes of names.
  long_read,
  long_write,
};

/// Any thread may use it.
class call_timer {
  struct open_call;

public:
  struct reading {
    /// What calls of the slowest kind take as a rule, or how long one has been under way. Nothing if none is recent.
    std::optional<duration> usual{};
    duration worst{};  ///< The same, but one slow call is enough.
    bool reads_hang = false;
    bool writes_hang = false;
    bool wants_test = false;  ///< Calls were slow, and none has come since to tell whether they still are.
  };

  /// Times a call for as long as it lives.
  class timing {
  public:
    timing(call_timer& timer, call_kind kind, uint64_t bytes);
    timing(const timing&) = delete;
    ~timing();

  private:
    call_timer& timer_;
    std::list<open_call>::iterator call_;
  };

  explicit call_timer(std::function<instant()> clock) : clock_(std::move(clock)) {}

  instant now() const { return clock_(); }
  disk_pace& pace() { return pace_; }

  /// Call it at least once a second: longer gaps count as a pause of the process, which is no fault of the disk's.
  reading read();

private:
  static constexpr size_t compared_kinds = 4;

  struct open_call {
    call_kind kind;
    instant due;  ///< When its bytes should have been moved.
    instant seen;
    duration late{};
  };

  struct recent_calls {
    std::deque<duration> delays;
    instant last{};
  };

  std::function<instant()> clock_;
  disk_pace pace_;
  std::mutex mutex_;
  std::list<open_call> open_;
  std::optional<instant> last_used_;
  instant awake_at_{};
  std::array<recent_calls, compared_kinds> recent_;
};

}  // namespace strew
