@0xb7615e1d81dc93b1;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using import "blob.capnp".Piece;
using import "change.capnp".Outcome;
using import "change.capnp".ReclaimRound;
using import "change.capnp".Usage;

# How a bucket and its history are stored. Times are microseconds since 1970.
#
# Each commit is a batch, and makes the next version. A version's state is a tree plus the batches since that was made.

struct TreeNode {
  # Entries in key order. A leaf's values are packed Objects or Parts. An inner node's are packed TreeChilds, each under
  # the first key of its subtree.
  level @0 :UInt8;  # Zero for a leaf.
  bytes @1 :Data $A.shared;  # Key, value, key, value, ...
  ends @2 :List(UInt32);  # Where each of them ends.
}

struct TreeChild {
  node @0 :Piece;
  filter @1 :Data $A.shared;  # Of a leaf: a Bloom filter of its keys, so that a write of a new key need not read it.
}

enum EditAction {
  none @0;  # It is not the last edit of its change, concerns an open upload, or is of the first release.
  written @1;
  deleted @2;
  amended @3;  # Tags, grants or a lock.
  restored @4;
  repacked @5;  # The same object, with its bytes in another place.
}

struct Edit {
  key @0 :Data;
  value @1 :Data $A.shared;  # Empty to remove the key.
  # In a journal segment of the first release: the object's inlined bytes were moved here, within the segment's own blob.
  packOffset @2 :UInt32;
  packLength @3 :UInt32;
  author @4 :UInt16;  # Counts from one in the batch's `authors`. Zero is nobody, or not known.
  action @5 :EditAction;  # What its change did to the user's key.
  # These two go with an action.
  via @6 :List(UInt64) $A.as("bucket_id");  # The buckets whose mirrors brought the change here.
  removedVersion @7 :Text;  # The ID of the version that a delete named.
}

struct Receipt {
  # How a request ended, so that a repeat of it ends the same way.
  request @0 :UInt64;
  outcome @1 :Outcome;
  refused @2 :Bool;
  errorCode @3 :UInt16;
  errorMessage @4 :Text;
}

struct Mark {
  # A version, and what is known of it without reading its state.
  version @0 :UInt64;
  time @1 :Int64;
  stamp @2 :UInt64;  # Above the stamp of every request committed so far.
  usage @3 :Usage;
  garbage @4 :UInt64;  # Bytes that have ever been overwritten or removed. It only rises.
}

struct Batch {
  mark @0 :Mark;
  edits @1 :List(Edit);
  receipts @2 :List(Receipt);
  changes @3 :UInt32;  # Requests that changed an object.
  note @4 :Text;  # What else happened, for `strew history`.
  authors @5 :List(Text);  # The names of the keys that made it.
}

struct JournalRef {
  segment @0 :Piece;
  first @1 :UInt64;  # Versions.
  last @2 :UInt64;
  firstTime @3 :Int64;
}

struct JournalSegment {
  # A blob of its own; or, in the first release, the end of one that starts with the small objects of its batches.
  batches @0 :List(Batch);
  earlier @1 :List(JournalRef);  # Set in two segments of every 32, either of which then stands for these too.
}

struct Span {
  # The batches with after < version <= upTo.
  journal @0 :List(JournalRef);
  after @1 :UInt64;
  upTo @2 :UInt64;
}

struct TreeLayer {
  # A smaller tree of later edits. A value of one zero byte says that the key was removed. See storage/bucket/layers.hpp.
  root @0 :Piece;
  # These two may be too high once lost nodes have been forgotten.
  entries @1 :UInt64;
  removals @2 :UInt64;
  next @3 :Data;  # The key from which its entries move down next.
}

struct BucketState {
  tree @0 :Piece $A.optional;  # The root node. Absent if the tree is empty.
  spans @1 :List(Span);  # Applied to it in order, after the layers.
  layers @2 :List(TreeLayer);  # Each lies over those before it, and the first over the tree.
}

struct Root $A.extensible {
  # A state and the journal that follows it. Folding the journal into the tree, or a rollback, starts the next root.
  base @0 :BucketState;
  start @1 :Mark;  # The last version of the previous root.
  rolledBack @2 :Bool;  # If so, `base` is an older state than that of `start`.
  journal @3 :List(JournalRef);
  previous @4 :Piece $A.optional;  # An encoded Root.
  # The size of the edits in `base.spans` that a fold had to leave there, because their part of the tree was unreadable.
  carriedEdits @5 :UInt64;
  carriedBytes @6 :UInt64;
}

struct Snapshot {
  name @0 :Text;
  created @1 :Int64;
  mark @2 :Mark;
  state @3 :BucketState;
  scheduled @4 :Bool;  # The bucket's schedule made it, and may remove it.
}

struct SnapshotList {
  snapshots @0 :List(Snapshot);  # Oldest first.
}

struct LostChanges {
  # Versions whose journal is lost. The keys that they changed are as they were before.
  first @0 :UInt64;
  last @1 :UInt64;
  time @2 :Int64;  # Of one of them.
  stamp @3 :UInt64;  # Nothing that they wrote has a higher one.
}

enum ErrandKind {
  # What a mirror is to do about a key.
  send @0;  # Copy the object, or delete it there.
  retag @1;
  mend @2;  # Send it if the two sides differ.
  weigh @3;  # The same, but if the target mirrors back, only if this side is the newer.
  confirm @4;  # It came from the target, so the two sides must not differ.
}

struct RefusedKey {
  key @0 :Data;
  reason @1 :Text;
  errand @2 :ErrandKind;
}

struct FeedPosition $A.extensible {
  # How far a mirror or a webhook has got.
  feed @0 :UInt64;
  epoch @1 :UInt64;  # Of the worker that may move it.
  version @2 :UInt64;  # The changes up to this one have been dealt with,
  time @3 :Int64;
  within @4 :Data;  # and if the next is a rollback, its keys up to this one.
  noted @5 :Int64;  # When its worker was last heard of.
  problem @6 :Text;  # Why it is getting no further.
  gaps @7 :UInt64;  # How often the journal has not reached back to it.
  # The rest are a mirror's.
  whole @8 :UInt64;  # The target lacks no change up to this version,
  wholeTime @9 :Int64;  # unless this is zero.
  comparisons @10 :UInt8;  # Of both sides, that are owed.
  comparedTo @11 :Data;  # The last key of the one under way.
  orders @12 :UInt32;  # As in its entry, when it last looked.
  refused @13 :List(RefusedKey);
  unlisted @14 :UInt64;  # Refusals for which that list had no room, since the last comparison began.
  # A request that was given up may still reach the target, and undo a change that came after this version.
  doubted @15 :Bool;
  doubtFrom @16 :UInt64;
}

struct BucketHead $A.extensible {
  # The value of the bucket's record.
  root @0 :Root;
  tail @1 :List(Batch);  # The batches that follow the root's journal.
  latest @2 :Mark;
  snapshots @3 :List(Piece);  # An encoded SnapshotList, if there are any.
  closed @4 :Bool;  # The bucket is deleted, unless its entry counts more `revivals` than this head does.
  # Reclaiming.
  oldest @5 :Mark;  # Earlier versions are given up.
  horizon @6 :UInt64;  # A blob with a lower stamp can no longer enter the bucket.
  reclaimedGarbage @7 :UInt64;  # `oldest.garbage` at the last pass that finished.
  snapshotBytes @8 :UInt64;  # What that pass found only snapshots to hold.
  openWrites @9 :List(UInt64);  # Stamps below the horizon that still can enter, in order: uploads that were under way.
  foldedWithout @10 :List(LostChanges);  # Until an operator gives them up.
  # Up to this version, those with a time later than that were stamped by a clock that ran ahead.
  stampedAheadThrough @11 :UInt64;
  stampedAheadOf @12 :Int64;
  passedAt @13 :Int64;  # When the last pass of reclaiming that finished began.
  missedDrives @14 :Bool;  # It could not sweep them all.
  round @15 :ReclaimRound;
  revivals @16 :UInt32;
  family @17 :UInt64 $A.as("bucket_id");  # As in its entry, for `strew recover`.
  feeds @18 :List(FeedPosition);
}
