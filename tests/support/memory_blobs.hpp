#pragma once

#include "storage/bucket/tree_node.hpp"

namespace strew::test {

/// The result of a task that never has to wait.
template <class T>
result<T> run_now(task<T> work) {
  INVARIANT(work.await_ready());
  return work.await_resume();
}

/// Blobs in a map, counting what is read.
class memory_blobs final : public blob_store {
public:
  task<buffer> read(piece wanted) override {
    ++reads;
    const auto found = blobs.find(wanted.blob.name);
    if (found == blobs.end()) co_return fail(absence, "no such blob");
    co_return found->second.part(wanted.offset, wanted.length);
  }

  task<piece> write(buffer bytes) override {
    const blob made{{bucket_id{1}, ++stamp_, 0}, group_id{0}, static_cast<uint32_t>(bytes.size()), bytes.size()};
    written_bytes += bytes.size();
    blobs[made.name] = std::move(bytes);
    co_return piece{made, 0, made.size};
  }

  task<piece> write_pack(policy_id /*policy*/, buffer bytes) override { return write(std::move(bytes)); }

  /// With a cache that keeps nothing, so that `reads` counts every node.
  bucket_store store() { return {this, &no_cache_}; }

  std::map<blob_name, buffer> blobs;
  size_t reads = 0;
  uint64_t written_bytes = 0;
  errc absence = errc::unreadable;  ///< How a read of what is not there fails.

private:
  node_cache no_cache_{0};
  uint64_t stamp_ = 0;
};

}  // namespace strew::test
