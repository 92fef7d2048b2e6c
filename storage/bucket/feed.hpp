#pragma once

// A *feed* is a mirror or a webhook. It has no queue: the bucket's journal is that, and the feed has only a position in
// it, which lies in the bucket's head. So a write does nothing for a feed, and no failure can part the two.
//
// A feed that is getting on keeps the journal from expiring under it, for up to an hour, so that a short history period
// costs it nothing. One that is stuck keeps nothing: it finds a *gap* later, and must make up for that.

#include "messages/feed.hpp"
#include "storage/bucket/history.hpp"

namespace strew {

/// A page ends after the version that takes it to either of these.
constexpr size_t full_page_keys = 2048;
constexpr uint64_t full_page_object_bytes = uint64_t{512} << 20U;
constexpr wall_time longest_wait_for_feeds = 3600 * wall_second;

/// Of each of the bucket's feeds, its mirror first. One that the head does not know yet is where it was added.
std::vector<feed_position> positions_in(const bucket_head& head, const bucket_entry& bucket);
void set_position(bucket_head& head, feed_position position);
/// The entry must be the latest.
void forget_removed_feeds(bucket_head& head, const bucket_entry& bucket);

/// Has a mirror look again at the keys that change after that version.
void add_doubt(feed_position& position, uint64_t version);

/// The oldest version to keep, if the history period alone would keep `wanted`.
task<mark> oldest_for_feeds(history_reader history, bucket_entry bucket, mark wanted, wall_time now);

struct journal_page {
  read_changes::reply changes{};
  std::optional<batch> rollback{};  ///< If set, this is the next version, and the page is empty.
};

/// The changes after a retained version, up to the next rollback.
task<journal_page> changes_after(history_reader history, blob_store& blobs, uint64_t version);

/// What a rollback did to the keys after `within`.
task<read_changes::reply> changes_of_rollback(batch rollback, bucket_view before, bucket_view after,
                                              std::string within);

}  // namespace strew
