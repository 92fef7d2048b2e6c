#pragma once

#include <set>

#include "actors/client/reads.hpp"
#include "actors/client/segment_sharing.hpp"
#include "actors/store_access/segment_writer.hpp"
#include "messages/client.hpp"

namespace strew {

/// Handles of either kind are dropped after this long unused, and there are at most this many of each.
constexpr duration handle_lifetime = 15min;
constexpr size_t max_handles = 65'536;

/// The client's writes: stores bodies, then has the bucket's catalog commit them.
class writes {
public:
  explicit writes(service& self);

  task<begin_write::reply> begin(begin_write request);
  task<write_bytes::reply> write(write_bytes request);
  task<apply_change::reply> apply(apply_change request);
  /// The same with the bytes of another object, which are not stored again.
  task<apply_change::reply> share(apply_change request, shared_source source);
  void abandon(uint64_t handle);
  void expire();

  /// The stamps of the writes to a family's buckets. One that begins later has a higher stamp than the node has now.
  std::vector<uint64_t> under_way(bucket_id family) const;

private:
  struct upload {
    bucket_id bucket{};
    write_purpose purpose{};
    instant used{};
    uint64_t size = 0;
    std::optional<blob> open{};  ///< Takes the next segment, if that is not longer than its others.
    uint32_t segments_in_open = 0;
    std::map<uint64_t, piece> stored{};  ///< By where each ends in the body.
    uint64_t stored_bytes = 0;
    bool committing = false;
  };

  task<piece> store_next(upload& body, buffer bytes, bool whole);
  task<> learn_horizon(bucket_id bucket);
  task<uint64_t> open_upload(bucket_id bucket, std::string policy_name);
  task<outcome> commit(std::shared_ptr<upload> body, apply_change request);
  result<bool> can_inline(const write_purpose& purpose, size_t size);
  void note_refusal(bucket_id bucket, uint64_t bytes);
  task<strew::body> describe(write_purpose purpose, layout whole);

  service& self_;
  segment_writer writer_;
  segment_sharing sharing_{self_, writer_};
  byte_gate on_their_way_;
  std::map<uint64_t, std::shared_ptr<upload>> uploads_;
  std::set<bucket_id> horizons_known_;
};

}  // namespace strew
