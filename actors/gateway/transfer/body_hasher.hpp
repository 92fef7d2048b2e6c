#pragma once

#include <mutex>

#include "actors/framework/service.hpp"
#include "codec/md5.hpp"

namespace strew::s3 {

/// Takes the MD5 of large bodies on a thread of its own, several at once, while they are received and stored.
/// Any thread may use it. The bytes that wait are within the `body_budget`.
class body_hasher {
public:
  explicit body_hasher(platform& world) : lane_(world.make_lane("strew-md5", 1)) {}

  /// Yields `so_far` with the bytes added.
  task<md5_stream> add(service& self, md5_stream so_far, buffer bytes);

private:
  struct segment {
    md5_stream stream;
    buffer rest;
  };

  void work_until_done(const segment& awaited);

  std::mutex mutex_;
  std::deque<std::shared_ptr<segment>> waiting_;
  std::unique_ptr<lane> lane_;
};

}  // namespace strew::s3
