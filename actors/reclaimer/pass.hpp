#pragma once

#include "actors/reclaimer/sweep.hpp"
#include "actors/store_access/metadata_store.hpp"
#include "messages/catalog.hpp"
#include "storage/bucket/reclaim_rules.hpp"

namespace strew {

/// Reading one bucket's structures outside its catalog.
class bucket_reader {
public:
  bucket_reader(service& self, bucket_id bucket, node_cache& cache)
      : self_(self),
        bucket_(bucket),
        reader_(self, false, precedence::routine),
        blobs_(self, reader_, bucket),
        cache_(cache) {}

  service& self() const { return self_; }
  bucket_id bucket() const { return bucket_; }
  bucket_store store() { return {&blobs_, &cache_}; }
  task<head_ptr> verified_head();
  task<buffer> read_object(piece where);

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
  bool trimmed = false;  ///< Some expired journal was folded,
  bool more = false;     ///< and a further pass can fold more.
};

/// Marks and sweeps a bucket together with the rest of its family. It removes nothing while any of the index is out of
/// reach; and where part of it is lost, nothing that is old enough for that part to point to.
///
/// It first commits a horizon and the oldest version to keep. From then on the bucket refuses blobs older than the
/// horizon, but for those of the uploads that the head names, and rollbacks to before that version; so whatever old
/// blob that head does not reach, no later one can. The nodes are asked what they are writing and reading only so that
/// those requests do not fail. The one other way in for an old blob is to be shared: see storage/bucket/sharing.hpp.
task<pass_result> reclaim_bucket(bucket_reader& bucket, begin_reclaim terms, bool thorough);

/// Removes all of a family whose buckets are all gone, unless it is still being read or written. Yields `every_drive`
/// false if so.
task<sweep_result> reclaim_deleted_bucket(service& self, bucket_id bucket);

}  // namespace strew
