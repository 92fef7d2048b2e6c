#pragma once

#include "actors/catalog/session.hpp"
#include "actors/framework/settings.hpp"
#include "messages/catalog.hpp"

namespace strew {

/// Whether the edits that wait for unreadable parts of the tree have reached their bound.
bool carries_too_much(const root& current);

/// The owner's background work: seals the head's tail into journal segments, and folds the journal into the tree.
/// Locks are taken in this order: folding, sealing, the session's turn.
class journal_upkeep {
public:
  /// The turn, with the tail sealed and no seal under way.
  struct quiet_turn {
    turnstile::pass sealing;
    turnstile::pass turn;
  };

  /// `commit_coming` says whether changes are waiting, whose commit will carry a seal for free.
  journal_upkeep(bucket_session& session, const index_sizes& sizes, std::function<bool()> commit_coming);

  journal_upkeep(const journal_upkeep&) = delete;
  ~journal_upkeep();

  /// Starts a seal or a fold if one is due.
  void after_commit();

  /// Holds changes back while the tail or the journal is at its bound; fails with `no_room` if full drives keep it
  /// there. Call it without the turn.
  task<> make_room();

  /// What one batch may add to the head, as far as room on the drives goes.
  uint64_t head_bytes() const;

  /// Folds early while the node's journals are too large together.
  void keep_to_memory();

  /// Leaves the bucket quick to open again.
  task<> tidy(bool also_fold);

  task<quiet_turn> begin_quiet_turn(space_claim claim);

  task<begin_reclaim::reply> begin_pass(begin_reclaim request);

  /// Yields how many lost parts it gave up.
  task<uint64_t> forget_losses();

private:
  /// How far the folding of a stretch of expired journal has got, while that takes several steps.
  struct trim_progress {
    mark start;            ///< Of the root.
    uint64_t through = 0;  ///< The version up to which the journal goes once it is done.
    std::string from{};    ///< Later removals are folded too, from this key on.
  };

  // Sealing: journal_upkeep.cpp.
  /// How many times as long as on an SSD commits take, within a bound. Seals and folds then wait for more.
  size_t dearness() const;
  size_t bytes_worth_a_seal() const;
  /// Counts its journal among those of the node. True if they are too large together.
  bool count_memory();
  /// Seals all that is in the tail now.
  task<> seal_tail(space_claim claim);
  task<> seal_once(space_claim claim);
  task<sealed_segment> write_seal(space_claim claim);
  task<> in_background(bool& running, task<> work);

  // Folding: journal_folding.cpp.
  /// How near the journal is to being worth a fold: 1 when it is.
  double journal_fullness() const;
  bool journal_is_full() const;
  /// The most edits that are worth waiting for, and that memory allows.
  size_t most_edits() const;
  task<> fold_if(double fullness);
  task<> fold_if_full();
  task<uint64_t> fold_now(space_claim claim, bool forget);
  bool pays_back(const bucket_head& head) const;
  task<> trim(begin_reclaim::reply& outcome);
  task<> drain(begin_reclaim::reply& outcome);
  task<> carry_into(root& next, blob_store& blobs, std::vector<edit> edits);
  task<bool> switch_root(uint64_t tenure, std::shared_ptr<present_state> present, step_store& writes, root next,
                         std::function<std::optional<batch>(bucket_head&)> finish);

  bucket_session& session_;
  index_sizes sizes_;
  std::function<bool()> commit_coming_;
  turnstile folding_;
  turnstile sealing_;
  uint64_t counted_bytes_ = 0;
  bool seal_running_ = false;
  bool fold_running_ = false;
  double fold_at_ = 1;  ///< It doubles after each fold that found no room.
  std::optional<trim_progress> trimming_;
};

}  // namespace strew
