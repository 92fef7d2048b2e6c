#pragma once

// Whether an event loop that has run out of work should poll for a moment before it sleeps. Waking a sleeping core
// takes longer than answering a small GET, so polling pays while the next event follows closely. Where it does not, the
// loop polls ever more rarely, and so wastes next to nothing.

#include <algorithm>

#include "storage/time.hpp"

namespace strew {

class idle_polling {
public:
  static constexpr duration longest_poll = 100us;
  static constexpr unsigned most_sleeps_between_polls = 1023;

  /// Ask it once each time that the loop runs out of work.
  bool is_due() {
    if (sleeps_left_ == 0) return true;
    --sleeps_left_;
    return false;
  }

  /// It takes about five polls that find work in time to make up for one that does not.
  void note_poll(bool paid) {
    pause_ = paid ? pause_ * 7 / 8 : std::min((2 * pause_) + 1, most_sleeps_between_polls);
    if (!paid) sleeps_left_ = pause_;
  }

private:
  unsigned pause_ = 0;
  unsigned sleeps_left_ = 0;
};

}  // namespace strew
