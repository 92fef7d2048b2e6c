#pragma once

#include "actors/framework/waiting.hpp"
#include "actors/store_access/segment_writer.hpp"

namespace strew {

/// Stores up to k bodies that arrive together as one segment. Each then lies in about one slice, so reading it costs
/// one move and not k. Reclaiming takes those that are left out of a segment that is mostly dead.
class segment_sharing {
public:
  segment_sharing(service& self, segment_writer& writer) : self_(self), writer_(writer) {}

  /// `purpose` is that of a write which stores nothing else. It is given the segment's stamp.
  task<piece> write(write_purpose& purpose, buffer bytes);

  /// So that it knows whether company is worth waiting for.
  void note_begun(bucket_id bucket);
  void note_ended(bucket_id bucket);
  /// Forgets the buckets that nobody is writing to.
  void expire();

private:
  struct party;
  struct crowd {
    size_t writing = 0;
    size_t peak = 0;
    instant peak_at{};
    std::map<policy_id, std::shared_ptr<party>> gathering{};
  };

  task<> lead(std::shared_ptr<party> together, write_purpose purpose);

  service& self_;
  segment_writer& writer_;
  std::map<bucket_id, crowd> crowds_;
};

}  // namespace strew
