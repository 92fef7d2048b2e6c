@0xc0ffd8151ad2bb05;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using C = import "change.capnp";
using H = import "history.capnp";
using M = import "map.capnp";
using O = import "object.capnp";

# Requests to a node's client: all that a gateway or an embedding program needs. The client checks no permissions.
# It retries what can be retried, and answers within a bounded time.

struct Resolve {
  # Looks a bucket up by name. Absence is verified; presence is at most a few seconds old.
  bucket @0 :Text;  # May be BUCKET--at--SNAPSHOT.
  struct Reply {
    bucket @0 :M.BucketEntry $A.optional;
    ref @1 :C.BucketRef;
  }
}

struct GetMap {
  # The verified cluster map, and all that its registry holds. Only tests send it.
  struct Reply {
    map @0 :M.ClusterMap;
    names @1 :M.RegistryPage;  # Buckets in order of name.
  }
}

struct CreateBucket {
  # `exists` if the name is taken. The ID, time and head are filled in.
  bucket @0 :M.BucketEntry;
  struct Reply {}
}

struct UpdateBucket {
  # Replaces a bucket's settings, from `policy` on, if they are still those of `before`; else `conflict`.
  before @0 :M.BucketEntry;
  after @1 :M.BucketEntry;
  struct Reply {}
}

struct DeleteBucket {
  # `not_empty` if it holds a version or a snapshot. Open uploads go with it. It is kept for its history period.
  bucket @0 :UInt64 $A.as("bucket_id");
  by @1 :Text;
  struct Reply {}
}

struct UndeleteBucket {
  # `exists` if the name is taken.
  bucket @0 :UInt64 $A.as("bucket_id");
  name @1 :Text;
  settings @2 :List(O.Attribute);  # In place of its own, which may spell its name.
  struct Reply {}
}

struct PurgeBucket {
  # Gives up a deleted bucket for good.
  bucket @0 :UInt64 $A.as("bucket_id");
  evenInUse @1 :Bool;  # Or one that is not deleted, if it has relatives and no object lock.
  struct Reply {}
}

struct ForkBucket {
  bucket @0 :UInt64 $A.as("bucket_id");
  name @1 :Text;
  settings @2 :List(O.Attribute);
  at @3 :H.Point;
  by @4 :Text;
  struct Reply {
    fork @0 :UInt64 $A.as("bucket_id");
    version @1 :UInt64;  # Of the source.
  }
}

struct AddKey {
  # `exists` if the name or the access key is taken.
  key @0 :M.KeyEntry;
  struct Reply {}
}

struct RemoveKey {
  name @0 :Text;
  struct Reply {}
}

struct BeginWrite {
  # For a body that does not fit one ApplyChange. A handle that is idle for 15 minutes expires.
  bucket @0 :UInt64 $A.as("bucket_id");
  policy @1 :Text;  # Empty for the bucket's.
  struct Reply {
    handle @0 :UInt64;
  }
}

struct WriteBytes {
  # Stores one segment of at most 16 MiB, and answers once it is durable. Send them in order; several may be under way.
  # Equal sizes keep the object's layout short.
  handle @0 :UInt64;
  offset @1 :UInt64;
  bytes @2 :Data $A.shared;
  whole @3 :Bool;  # This is all of the body, so it may share its segment with others.
  struct Reply {}
}

struct ApplyChange {
  # Commits one change, at most once. For put and putPart the body is what `handle` wrote (which ends it), or `bytes`.
  bucket @0 :C.BucketRef;
  change @1 :C.Change;
  handle @2 :UInt64;
  bytes @3 :Data $A.shared;  # At most 16 MiB.
  policy @4 :Text;  # For `bytes`, beginUpload and completeUpload. Empty for the bucket's.
  by @5 :Text;  # The name of the key that asks.
  # Or the body is that of an object which is open for reading, in the same family and under the same policy. Nothing is
  # stored. It fails with `expired` if reclaiming has come between; then open the object again.
  source @6 :UInt64;
  sourceOffset @7 :UInt64;  # For putPart, which takes as many bytes as its part has.
  struct Reply {
    outcome @0 :C.Outcome;
  }
}

struct OpenObject {
  # Finds a version, which may be a delete marker; or `no_such_key`, or `no_such_version`.
  bucket @0 :C.BucketRef;
  key @1 :Data;
  version @2 :Text;
  withParts @3 :Bool;
  withBody @4 :Bool;  # Brings the parts too.
  struct Reply {
    object @0 :O.Object;
    version @1 :Text;
    latest @2 :Bool;
    parts @3 :List(O.Part);
    bytes @4 :Data $A.shared;  # All the stored bytes, if they are at most 64 KiB. Otherwise:
    handle @5 :UInt64;  # keeps them from being reclaimed until it is closed.
  }
}

struct ReadBytes {
  # At most 16 MiB of the stored bytes. Several may be under way.
  handle @0 :UInt64;
  offset @1 :UInt64;
  length @2 :UInt32;
  cachedPrefix @3 :UInt32;  # If not zero: just this many first bytes, and no chunks unless they need no disk.
  struct Reply {
    chunks @0 :List(Data) $A.shared;
  }
}

struct CloseHandle {
  # Ends a read, or gives up a write.
  handle @0 :UInt64;
  struct Reply {}
}

struct ListBucket {
  bucket @0 :C.BucketRef;
  query @1 :C.ListQuery;
  struct Reply {
    listing @0 :C.Listing;
  }
}

struct ListParts {
  # An open upload and its parts above `after`; or `no_such_upload`.
  bucket @0 :C.BucketRef;
  key @1 :Data;
  upload @2 :Text;
  after @3 :UInt32;
  limit @4 :UInt32;  # At most 10,000.
  struct Reply {
    upload @0 :O.Object;
    parts @1 :List(O.Part);
    truncated @2 :Bool;
  }
}

enum SliceState {
  current @0;
  outdated @1;
  missing @2;
  corrupt @3;
  offline @4;
}

struct InspectObject {
  # Reads and checks every slice of the latest version.
  bucket @0 :C.BucketRef;
  key @1 :Data;
  read @2 :Bool;  # Also read the first segment as a GET would, and time it.
  struct Slice {
    index @0 :UInt8;
    drive @1 :UInt64 $A.as("drive_id");
    state @2 :SliceState;
  }
  struct Segment {
    size @0 :UInt32;
    k @1 :UInt8;
    tolerance @2 :Int32;
    slices @3 :List(Slice);
  }
  struct Timing {
    drive @0 :UInt64 $A.as("drive_id");
    delayMicros @1 :UInt64;
    holdMicros @2 :UInt64;
    arrivedMicros @3 :UInt64;
  }
  struct Reply {
    size @0 :UInt64;
    policy @1 :M.PolicyEntry;
    tolerance @2 :Int32;
    segments @3 :List(Segment);  # The first 10,000; `tolerance` covers them all.
    read @4 :List(Timing);
  }
}
