#pragma once

#include <set>

#include "actors/store_access/map_access.hpp"
#include "codec/erasure.hpp"
#include "messages/unit.hpp"
#include "storage/blob_store.hpp"

namespace strew {

/// What is being written, and for whom.
struct write_purpose {
  bucket_id family{};
  policy_id policy{};
  uint64_t stamp = 0;  ///< From before the write began.
  bool metadata = false;
  space_claim claim = space_claim::ordinary;
};

error store_is_full();

/// Removes the slices of pieces that nothing points to, or ever will. What it cannot is left to reclaiming.
task<> give_back(service& self, std::vector<piece> pieces);

/// Codes segments and stores them. A segment is stored once it is durable on every drive of its group that answers
/// promptly, and on at least k+1 (k where m = 0). Short of that it goes to another group; short of one, k is lowered.
class segment_writer {
public:
  explicit segment_writer(service& self) : self_(self) {}

  /// A new, empty blob on the best group. Fails with `full` if every group has a full drive.
  result<blob> begin(const write_purpose& purpose, uint32_t segment_size);

  /// Stores `bytes` as segment `number` of `target`; or, if that group will not do, as a blob of its own.
  task<piece> write(write_purpose purpose, blob target, uint32_t number, buffer bytes);

  /// Stores `bytes` as a blob of one segment.
  task<piece> write(write_purpose purpose, buffer bytes);

private:
  /// Drives that have failed this write.
  struct refusals {
    std::set<drive_id> failed;
    std::set<drive_id> full;
    std::string last = "too few drives are online";
  };

  result<blob> place(const write_purpose& purpose, uint32_t segment_size, const refusals& refused);
  task<bool> store(const cluster_map& map, const write_purpose& purpose, const piece& where, const buffer& bytes,
                   unsigned data_k, refusals& refused);

  service& self_;
  erasure_coder coder_;
};

}  // namespace strew
