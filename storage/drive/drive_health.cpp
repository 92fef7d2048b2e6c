#include "storage/drive/drive_health.hpp"

namespace strew {

drive_health::state drive_health::now() const {
  const std::lock_guard lock(mutex_);
  return state_;
}

result<> drive_health::writable() const {
  const std::lock_guard lock(mutex_);
  if (!state_.lost.empty()) return fail(errc::unavailable, state_.lost);
  if (!state_.read_only.empty()) return fail(errc::read_only, "the drive takes no writes: " + state_.read_only);
  return done{};
}

error drive_health::write_failed(const error& failure) {
  if (failure.code == errc::full || failure.code == errc::overloaded) return failure;
  if (failure.code == errc::wrong_drive || failure.code == errc::not_found) return lose(failure.message);
  count_error();
  refuse_writes(failure.message);
  return fail(errc::io, failure.message);
}

void drive_health::refuse_writes(const std::string& why) {
  const std::lock_guard lock(mutex_);
  if (state_.read_only.empty()) state_.read_only = why;
}

error drive_health::index_failed(const error& failure) {
  const auto why = "the drive's index failed: " + failure.message;
  if (failure.code == errc::overloaded) {
    // No fault of the disk's, but a change to the index may be half made.
    const std::lock_guard lock(mutex_);
    if (state_.lost.empty()) state_.lost = why;
    return fail(errc::overloaded, why);
  }
  {
    const std::lock_guard lock(mutex_);
    state_.index_damaged = true;
    state_.index_unreadable = failure.code == errc::io;
  }
  return lose(why);
}

bool drive_health::take_index_damage() {
  const std::lock_guard lock(mutex_);
  if (state_.index_damaged) state_.lost.clear();
  return std::exchange(state_.index_damaged, false);
}

error drive_health::lose(const std::string& why) {
  count_error();
  const std::lock_guard lock(mutex_);
  if (state_.lost.empty()) state_.lost = why;
  return fail(errc::unavailable, why);
}

}  // namespace strew
