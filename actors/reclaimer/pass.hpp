#pragma once

#include "actors/io/metadata_store.hpp"
#include "actors/reclaimer/sweep.hpp"
#include "messages/catalog.hpp"
#include "storage/bucket/reclaim_rules.hpp"

namespace strew {

/// Reading one bucket's structures outside its catalog.
class bucket_reader {
public:
  bucket_reader(service& self, bucket_id bucket, node_cache& cache)
      : self_(self), bucket_(bucket), reader_(self, false, true), blobs_(self, reader_, bucket), cache_(cache) {}

  service& self() const { return self_; }
  bucket_id bucket() const { return bucket_; }
  bucket_store store() { return {&blobs_, &cache_}; }
  task<head_ptr> verified_head();

private:
  service& self_;
  bucket_id bucket_;
  segment_reader reader_;
  metadata_store blobs_;
  node_cache& cache_;
};

struct pass_result {
  uint64_t removed_bytes = 0;
  /// Small objects were moved out of sparse packs, which a further pass can then remove.
  bool repacked = false;
};

/// Marks and sweeps one bucket. It removes nothing unless it could read all that the bucket retains.
///
/// It first commits a horizon and the oldest version to keep. From then on the bucket refuses blobs older than the
/// horizon, and rollbacks to before that version; so whatever old blob that head does not reach, no later one can.
/// The nodes are asked what they are writing and reading only so that those requests do not fail.
task<pass_result> reclaim_bucket(bucket_reader& bucket, begin_reclaim terms, bool thorough);

/// Removes all of a deleted bucket, unless it is still being read or written. Yields `every_drive` false if so.
task<sweep_result> reclaim_deleted_bucket(service& self, bucket_id bucket);

}  // namespace strew
