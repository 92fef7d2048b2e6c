#pragma once

#include "actors/store_access/metadata_store.hpp"
#include "actors/store_access/record_io.hpp"
#include "storage/bucket/head_format.hpp"
#include "storage/bucket/present.hpp"
#include "storage/bucket/receipts.hpp"
#include "storage/recent_least.hpp"

namespace strew {

/// A catalog's access to its bucket's head: as a reader that verifies it, or as the owner that commits it.
class bucket_session {
public:
  bucket_session(service& self, bucket_id bucket, node_cache& cache, bool holds);

  service& self() const { return self_; }
  bucket_id bucket() const { return bucket_; }
  bucket_store store() { return {&blobs_, &cache_}; }
  metadata_store& blobs() { return blobs_; }

  /// A head at least as new as any committed before this call.
  task<head_ptr> verified_head();
  /// The same for users, to whom a deleted bucket does not exist. Upkeep goes on while it is kept for its history.
  task<head_ptr> open_head();
  task<> check_open(head_ptr head);
  task<bucket_entry> settings();
  /// What was reclaimed under a request looks lost to it. So if any read was lost since there had been `losses_met`,
  /// this fails, for another try, unless all that `head` reached is still kept. Take the count before verifying the
  /// head.
  task<> confirm_losses(head_ptr head, uint64_t losses_met);
  /// An owner that was fenced unawares finds its tree reclaimed. That is no damage, so a change that failed like this
  /// is to come again unless `confirm_ownership` succeeds.
  bool may_stem_from_fencing(const error& failure) const;
  task<> confirm_ownership();

  /// The present state, brought up to the head last verified or committed, or further.
  task<std::shared_ptr<present_state>> present();
  /// What `present` would yield, if that needs no reading. Otherwise null.
  std::shared_ptr<present_state> present_if_loaded() const;

  // For the owner. Only the holder of the turn changes the head.

  /// Waits for the turn, and takes over if this catalog is not the owner.
  task<turnstile::pass> begin_turn();
  bool owns() const { return receipts_ && owner_.owns(); }
  /// Null after a failure, until the next turn or verification.
  const head_ptr& head() const { return head_; }
  /// Changes whenever ownership is lost. Work begun under another tenure must be dropped.
  uint64_t tenure() const { return tenure_; }

  /// What a commit costs however little it carries: about one move, on hard disks.
  duration commit_time() const { return quickest_commit_.value(); }

  /// An empty batch for the version after `base`'s latest.
  batch next_batch(const bucket_head& base) const;
  task<std::optional<receipt>> find_receipt(ticket request);
  void note_receipt(batch& into, const receipt& outcome);

  /// Commits `next`, with `changes` added to its tail. On failure it may or may not have been, and ownership is lost.
  task<> commit(bucket_head next, std::optional<batch> changes = std::nullopt);
  /// Takes a sealed segment into the head in memory, for the next commit to carry.
  void note_seal(const sealed_segment& sealed);
  void replace_present(std::shared_ptr<present_state> state) { present_ = std::move(state); }
  /// Moves the head's record to other members, and points the cluster map there.
  task<> move_to(record_ref successor);

private:
  task<> check();
  bool has_moved_on() const;
  error head_is_missing() const;
  task<record_ref> whereabouts();
  task<> own();
  result<> adopt(const record_reading& reading);
  void give_up();
  void settle_map_if_it_lags();
  bool is_closed(const bucket_head& head) const;
  bool is_gone() const;
  task<> settle_map();

  service& self_;
  bucket_id bucket_;
  node_cache& cache_;
  segment_reader reader_;
  metadata_store blobs_;
  record_owner owner_;
  head_encoder encoder_;
  turnstile turn_;
  turnstile loading_;
  shared_round verifying_;
  std::optional<record_reading> newest_;
  head_ptr head_;
  std::shared_ptr<present_state> present_;
  std::shared_ptr<receipt_book> receipts_;  ///< Only while it is the owner.
  recent_least quickest_commit_;
  uint64_t tenure_ = 0;
  bool settling_map_ = false;
};

error bucket_is_gone();
error ownership_lost();

}  // namespace strew
