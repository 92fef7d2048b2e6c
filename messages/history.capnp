@0xbeb2ccbac333c58b;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using import "bucket.capnp".EditAction;
using import "bucket.capnp".Mark;

# Requests about a bucket's history. Send them to a client, which passes them to the bucket's catalog.
# Those with a ticket are carried out at most once; the client fills it in, but for `by`.

struct Ticket {
  request @0 :UInt64;
  stamp @1 :UInt64;  # When it was first sent.
  mapVersion @2 :UInt64;  # The catalog must know the bucket's settings at least this well.
  by @3 :Text;  # The name of the key that asks.
}

struct Point {
  # What a user's words may mean. If more than one reading exists, they are refused as ambiguous. Nothing set is "now".
  words @0 :Text;
  snapshot @1 :Text;
  versions @2 :List(UInt64);
  times @3 :List(Int64);
}

struct ListHistory {
  # Newest first, one entry for each second in which something changed; or one for each change of `key`.
  bucket @0 :UInt64 $A.as("bucket_id");
  before @1 :UInt64;  # Only lower versions; zero for all.
  limit @2 :UInt32;  # At most 10,000. The changes of one version are never split between pages.
  key @3 :Data;
  struct Entry {
    mark @0 :Mark;
    changes @1 :UInt64;
    note @2 :Text;
    by @3 :List(Text);  # At most eight.
    # Of a key's change:
    action @4 :EditAction;
    size @5 :UInt64;
  }
  struct Reply {
    entries @0 :List(Entry);
    more @1 :Bool;
    oldest @2 :Mark;  # The earliest version that can be returned to.
    periodSeconds @3 :UInt64;
    next @4 :UInt64;  # With `more`: `before` for the next page. A page of a key's changes may be short, or empty.
  }
}

struct CreateSnapshot {
  bucket @0 :UInt64 $A.as("bucket_id");
  ticket @1 :Ticket;
  name @2 :Text;
  at @3 :Point;
  scheduled @4 :Bool;  # Also removes the scheduled ones that are no longer wanted.
  struct Reply {
    version @0 :UInt64;
  }
}

struct RemoveSnapshot {
  bucket @0 :UInt64 $A.as("bucket_id");
  ticket @1 :Ticket;
  name @2 :Text;
  struct Reply {}
}

struct ListSnapshots {
  bucket @0 :UInt64 $A.as("bucket_id");
  struct Entry {
    name @0 :Text;
    created @1 :Int64;
    mark @2 :Mark;
    scheduled @3 :Bool;
  }
  struct Reply {
    snapshots @0 :List(Entry);
  }
}

enum DifferenceKind {
  added @0;
  removed @1;
  modified @2;
}

struct DiffBucket {
  # The keys whose latest version differs, in order.
  bucket @0 :UInt64 $A.as("bucket_id");
  from @1 :Point;
  to @2 :Point;
  after @3 :Data;
  limit @4 :UInt32;  # At most 10,000. Zero only resolves the two points.
  struct Difference {
    key @0 :Data;
    kind @1 :DifferenceKind;
    sizeBefore @2 :UInt64;
    sizeAfter @3 :UInt64;
  }
  struct Reply {
    differences @0 :List(Difference);
    more @1 :Bool;
    from @2 :Mark;
    to @3 :Mark;
  }
}

struct RollBack {
  bucket @0 :UInt64 $A.as("bucket_id");
  ticket @1 :Ticket;
  to @2 :Point;
  struct Reply {
    version @0 :UInt64;  # The new one. Rolling back to the one before it undoes this.
  }
}

enum RestoreVerdict {
  broughtBack @0;  # It had been deleted.
  reverted @1;  # It had been overwritten.
  removed @2;  # `onlyBy` had created it.
  # It is left as it is, because
  changedByOther @3;
  locked @4;
  overQuota @5;
}

struct RestoreScope {
  prefix @0 :Data;
  from @1 :Point;
  onlyBy @2 :Text;  # If set, the name of the key whose changes are undone.
  after @3 :Data;  # Empty, or the last page's `next`.
}

struct RestoreItem {
  key @0 :Data;
  verdict @1 :RestoreVerdict;
  size @2 :UInt64;
  other @3 :Text;  # Who changed it last, if that is why it is left, and is known.
}

struct RestoreObjects {
  # One page of a restore. Each object is a change of its own, so what was cut short can be asked for again.
  bucket @0 :UInt64 $A.as("bucket_id");
  scope @1 :RestoreScope;
  dryRun @2 :Bool;
  by @3 :Text;
  struct Reply {
    items @0 :List(RestoreItem);
    more @1 :Bool;
    next @2 :Data;
    from @3 :Mark;
    before @4 :Mark;  # The latest version before any of this page was done.
  }
}
