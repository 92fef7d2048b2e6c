@0x8ae3660c5eeebbd9;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using B = import "bucket.capnp";
using C = import "change.capnp";
using O = import "object.capnp";
using import "blob.capnp".Piece;
using H = import "history.capnp";
using import "history.capnp".Ticket;

# What only clients and reclaimers ask of a catalog. It also takes a client's ListBucket and ListParts, RenewHead, and
# the requests of history.capnp.
#
# A catalog on any node answers reads, after a verified read of the head. If that is `uncertain`, the asker goes to the
# catalog on the bucket's responsible node, which takes over, as it does for any change.

struct CommitChange {
  ticket @0 :Ticket;
  change @1 :C.Change;  # With the body in place.
  struct Reply {
    outcome @0 :C.Outcome;
  }
}

struct FindObject {
  snapshot @0 :Text;
  key @1 :Data;
  version @2 :Text;
  struct Reply {
    object @0 :O.Object;
    latest @1 :Bool;
    round @2 :C.ReclaimRound;
  }
}

struct ReadHead {
  struct Reply {
    head @0 :B.BucketHead;
  }
}

struct SealJournal {
  # Moves the head's tail, and the small objects in it, into a blob.
  struct Reply {}
}

struct SettleHead {
  # Takes over, unless this catalog owns the head, so that verified reads of it are certain again.
  struct Reply {}
}

struct CloseBucket {
  ticket @0 :Ticket;
  force @1 :Bool;  # Whatever it holds.
  struct Reply {}
}

struct PlanRestore {
  scope @0 :H.RestoreScope;
  struct Step {
    item @0 :H.RestoreItem;
    change @1 :C.Change $A.optional;  # Absent for an object that is left.
  }
  struct Reply {
    steps @0 :List(Step);  # In order of key.
    more @1 :Bool;
    next @2 :Data;
    from @3 :B.Mark;
    before @4 :B.Mark;
  }
}

struct LentState {
  # What a fork starts from.
  state @0 :B.BucketState;
  mark @1 :B.Mark;
  # Of the source's head at that moment.
  latestVersion @2 :UInt64;
  round @3 :C.ReclaimRound;
  horizon @4 :UInt64;
  foldedWithout @5 :List(B.LostChanges);
  stamp @6 :UInt64;  # Above that of every blob in it.
}

struct LendState {
  at @0 :H.Point;
  struct Reply {
    lent @0 :LentState;
  }
}

struct AdoptState {
  # To a fork that is forming. `conflict` if a round of reclaiming has come between; then borrow the state again.
  lent @0 :LentState;
  note @1 :Text;
  by @2 :Text;
  struct Reply {}
}

struct BeginReclaim {
  # Gives up the versions before `cutoff`, and the writes that began before `horizon`. From then on, a blob below the
  # horizon that the answer's head does not reach is garbage for good.
  horizon @0 :UInt64;
  cutoff @1 :Int64;  # The version current at this time is the oldest kept.
  # The bucket's settings that the cutoff follows from: `conflict` if they have changed.
  historyIsSet @2 :Bool;
  historySeconds @3 :UInt64;
  openWrites @4 :List(UInt64);  # The stamps of writes from before `horizon` that are not to be given up, in order.
  round @5 :C.ReclaimRound;  # The answer's head is the one that began this round; or a later round, if it was past it.
  struct Reply {
    head @0 :B.BucketHead;
    trimmed @1 :Bool;  # Some of the expired journal has been folded into the tree.
    more @2 :Bool;  # There was room for only a part of it.
  }
}

struct EndReclaim {
  garbage @0 :UInt64;
  snapshotBytes @1 :UInt64;
  began @2 :Int64;
  missedDrives @3 :Bool;
  struct Reply {}
}

struct RepackObjects {
  # Takes small objects out of mostly dead packs, by writing them again. Those that have changed are skipped.
  struct Item {
    key @0 :Data;  # In the tree.
    from @1 :Piece;
    bytes @2 :Data $A.shared;  # Of one that rides in the head; or else
    to @3 :Piece $A.optional;  # where it has been written.
  }
  items @0 :List(Item);
  struct Reply {}
}
