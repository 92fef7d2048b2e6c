#pragma once

#include "actors/catalog/session.hpp"
#include "messages/catalog.hpp"

namespace strew {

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
  journal_upkeep(bucket_session& session, std::function<bool()> commit_coming);

  /// Starts a seal or a fold if one is due.
  void after_commit();
  /// Holds changes back while the tail or the journal is at its bound. Call it without the turn.
  task<> make_room();
  /// Leaves the bucket quick to open again.
  task<> tidy(bool also_fold);

  /// Seals all that is in the tail now.
  task<> seal_tail();
  task<quiet_turn> begin_quiet_turn();
  task<head_ptr> begin_reclaim(strew::begin_reclaim request);

private:
  task<> seal_once();
  task<> fold_if(double fullness);
  task<> fold_now();
  task<> in_background(bool& running, task<> work);
  /// How near the journal is to needing a fold: 1 when it does.
  double journal_fullness() const;

  bucket_session& session_;
  std::function<bool()> commit_coming_;
  turnstile folding_;
  turnstile sealing_;
  bool seal_running_ = false;
  bool fold_running_ = false;
};

}  // namespace strew
