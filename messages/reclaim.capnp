@0xb20e15f296e55c31;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using import "blob.capnp".Piece;

struct ListInUse {
  # To a client: what its running requests need of a family of buckets. It first lets the lookups under way finish.
  bucket @0 :UInt64 $A.as("bucket_id");
  struct Reply {
    nextWrite @0 :UInt64;  # No write to come has a lower stamp.
    reading @1 :List(Piece);
    writing @2 :List(UInt64);  # The stamps of those under way.
  }
}

# To a reclaimer.

struct NoteGarbage {
  # A hint that the bucket has changed. With `orphaned` bytes, that a write was given up.
  bucket @0 :UInt64 $A.as("bucket_id");
  orphaned @1 :UInt64;
  refused @2 :UInt64;  # A write of so many bytes was refused for lack of room.
  relativeGone @3 :Bool;  # Another bucket of its family is gone for good.
  struct Reply {}
}

struct MakeRoom {
  # The drives have no room to record a change to the bucket. Reclaims what it can of that bucket, now.
  bucket @0 :UInt64 $A.as("bucket_id");
  struct Reply {
    helped @0 :Bool;  # If not, asking again is of no use.
  }
}

struct AskPressure {
  struct Reply {
    written @0 :UInt64;  # The most bytes lately written to any of this node's buckets that have history to give up.
    refused @1 :Bool;  # A write to one of its buckets was lately refused.
  }
}

struct StartReclaim {
  # Starts a thorough pass over this node's share of the buckets, after any that is running.
  struct Reply {
    pass @0 :UInt64;
  }
}

struct DescribeReclaim {
  withSpace @0 :Bool;
  withBuckets @1 :Bool;  # With `withSpace`.
  struct Bucket {
    id @0 :UInt64 $A.as("bucket_id");
    objects @1 :UInt64;
    liveBytes @2 :UInt64;
    historyBytes @3 :UInt64;
  }
  struct Reply {
    finishedPass @0 :UInt64;  # Thorough passes up to this one are over.
    bucketsLeft @1 :UInt64;
    removedBytes @2 :UInt64;  # Of slices, by the last thorough pass.
    failures @3 :List(Text);  # Of that pass.
    # Of this node's share of the buckets, in bytes before coding. The last two are estimates.
    liveBytes @4 :UInt64;
    historyBytes @5 :UInt64;
    reclaimableBytes @6 :UInt64;
    warning @7 :Text;
    running @8 :Bool;  # A thorough pass is, or is about to be.
    buckets @9 :List(Bucket);  # Those of its share that could be measured.
  }
}
