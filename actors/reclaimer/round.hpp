#pragma once

// How a pass takes the heads of a family, from which it then marks. storage/bucket/sharing.hpp says why so.

#include "actors/framework/service.hpp"
#include "messages/catalog.hpp"
#include "messages/reclaim.hpp"
#include "storage/bucket/history.hpp"

namespace strew {

struct taken_head {
  bucket_id bucket{};
  head_ptr head;
  bool more = false;  ///< There was room to fold only a part of its expired journal.
};

struct taken_family {
  bucket_id id{};
  std::vector<taken_head> members{};
  bool trimmed = false;
  bool held_back = false;  ///< So many uploads are open that the horizon had to stay behind.

  bool more() const { return std::ranges::any_of(members, &taken_head::more); }
};

/// What its history period lets a pass take from a bucket now.
begin_reclaim usual_terms(const node_context& node, const bucket_entry& bucket);

/// Begins one round in all the buckets of this one's family. The others get their usual terms.
task<taken_family> begin_round(service& self, bucket_id bucket, begin_reclaim terms);

/// What the running requests of all nodes in reach need.
task<list_in_use::reply> gather_in_use(service& self, bucket_id family);

}  // namespace strew
