#pragma once

#include "actors/framework/waiting.hpp"
#include "actors/store_access/segment_reader.hpp"
#include "messages/client.hpp"

namespace strew {

/// An object that is open for reading, as a copy may share it.
struct shared_source {
  bucket_id family{};
  policy_id policy{};
  reclaim_round round{};
  strew::body body{};
  std::vector<piece> pieces{};
};

/// The client's reads: finds objects, reads their bytes, and keeps those from being reclaimed meanwhile.
class reads {
public:
  reads(service& self, bool holds);

  task<open_object::reply> open(open_object request);
  task<read_bytes::reply> read(read_bytes request);
  task<inspect_object::reply> inspect(inspect_object request);
  void close(uint64_t handle) { opened_.erase(handle); }
  void expire();

  result<shared_source> source_of(uint64_t handle) const;

  /// What the reads of a family's buckets need, counting every read that began before this call.
  task<std::vector<piece>> pieces_in_use(bucket_id family);

private:
  struct opened_object {
    bucket_id bucket{};
    instant used{};
    bool found = false;  ///< Until then, what it will need is not known.
    std::vector<piece> pieces{};
    strew::body body{};
    policy_id policy{};
    reclaim_round round{};
  };

  result<uint64_t> new_handle(bucket_id bucket);
  task<open_object::reply> find(uint64_t handle, open_object request);
  task<inspect_object::reply> examine(uint64_t handle, inspect_object request);

  service& self_;
  segment_reader reader_;
  wakeup found_;
  byte_gate on_their_way_;
  std::map<uint64_t, opened_object> opened_;
};

}  // namespace strew
