#pragma once

#include "actors/io/segment_reader.hpp"
#include "actors/io/segment_writer.hpp"

namespace strew {

/// A bucket's own structures on the drives, under the strongest policy.
class metadata_store final : public blob_store {
public:
  metadata_store(service& self, segment_reader& reader, bucket_id bucket)
      : self_(self), reader_(reader), writer_(self), bucket_(bucket) {}

  task<buffer> read(piece wanted) override;
  /// Draws on the reserve where it must, so that a full store can still delete and reclaim.
  task<piece> write(buffer bytes) override;

  /// Whether a write has had to use the reserve in the last second.
  bool on_reserve() const { return on_reserve_until_ && self_.now() < *on_reserve_until_; }

private:
  service& self_;
  segment_reader& reader_;
  segment_writer writer_;
  bucket_id bucket_;
  std::optional<instant> on_reserve_until_;
};

}  // namespace strew
