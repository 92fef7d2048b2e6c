#pragma once

#include <atomic>
#include <mutex>

#include "messages/error.hpp"

namespace strew {

/// What has gone wrong with an open drive. Any thread may use it.
class drive_health {
public:
  struct state {
    std::string read_only;  ///< Why it takes no more writes.
    std::string lost;       ///< Why it must be closed, and its path looked at afresh.
    bool index_damaged = false;
    bool index_unreadable = false;  ///< That damage was a read error, which may pass.
  };

  state now() const;
  /// The refusal for a write, if the drive takes none.
  result<> writable() const;

  /// Each draws the consequence of a failure, and returns what to answer.
  error write_failed(const error& failure);
  error index_failed(const error& failure);
  error lose(const std::string& why);

  /// For a drive that is opened only to be read.
  void refuse_writes(const std::string& why);

  /// Whether the index failed, which is then forgiven. For an opening that goes on to rebuild it.
  bool take_index_damage();

  void count_error() { ++errors_; }
  uint64_t errors() const { return errors_; }

private:
  mutable std::mutex mutex_;
  state state_;
  std::atomic<uint64_t> errors_{0};
};

}  // namespace strew
