@0xd4b1c7a95e3f2861;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using B = import "bucket.capnp";
using M = import "map.capnp";

# A feed is a mirror or a webhook: something that follows a bucket's journal. See storage/bucket/feed.hpp.

# To the bucket's owning catalog. Each fails with `not_found` if the bucket has no such feed, and those with an epoch
# with `conflict` if the feed has been claimed since.

struct ClaimFeed {
  # Starts the feed's next epoch, which fences whoever worked on it before.
  feed @0 :UInt64;
  # From a worker that finds itself fenced: what it has written since this version may have overtaken newer writes.
  doubted @1 :Bool;
  doubtFrom @2 :UInt64;
  struct Reply {
    position @0 :B.FeedPosition;
  }
}

struct NoteFeed {
  position @0 :B.FeedPosition;
  struct Reply {}
}

enum KeyChangeKind {
  created @0;
  removed @1;
  hidden @2;  # By a new delete marker.
  amended @3;
}

struct KeyChange {
  key @0 :Data;
  kind @1 :KeyChangeKind;
  ofLatest @2 :Bool;  # If not, it concerns only an older version.
  version @3 :UInt64;  # The bucket's,
  place @4 :UInt32;  # and the order within that.
  time @5 :Int64;
  by @6 :Text;
  via @7 :List(UInt64) $A.as("bucket_id");
  versionId @8 :Text;  # The object's, if it has one.
  size @9 :UInt64;  # These two are of what was created. The ETag is as it is stored.
  etag @10 :Text;
}

struct ReadChanges {
  # One page of the changes that follow a position, oldest first.
  feed @0 :UInt64;
  epoch @1 :UInt64;
  after @2 :UInt64;
  within @3 :Data;
  waitMicros @4 :UInt32;  # For a change, if there is none yet. At most 5 s.
  struct Reply {
    changes @0 :List(KeyChange);
    # The position after them.
    version @1 :UInt64;
    time @2 :Int64;
    within @3 :Data;
    gap @4 :Bool;  # The changes up to that position have expired, or are lost.
    latest @5 :B.Mark;
    damaged @6 :Bool;  # The bucket goes on without changes that are lost, so a key that it lacks may not have been deleted.
  }
}

struct DescribeFeeds {
  mapVersion @0 :UInt64;
  struct Feed {
    position @0 :B.FeedPosition;
    behindSince @1 :Int64;  # The time of the oldest version that has not arrived whole. Zero if all have.
  }
  struct Reply {
    latest @0 :B.Mark;
    feeds @1 :List(Feed);
  }
}

# To a node's courier.

struct CheckTarget {
  # Whether a mirror could begin. Fails if its target cannot be reached.
  bucket @0 :UInt64 $A.as("bucket_id");
  mirror @1 :M.MirrorEntry;
  weighRisk @2 :Bool;
  struct Reply {
    target @0 :UInt64 $A.as("bucket_id");
    risk @1 :Text;  # What the mirror would or might destroy there.
  }
}

enum MirrorDifference {
  none @0;
  missing @1;  # On the target.
  extra @2;
  content @3;
  metadata @4;
  tags @5;
  unreadable @6;  # On either side.
}

struct VerifyMirror {
  # Compares one page of keys on both sides.
  bucket @0 :UInt64 $A.as("bucket_id");
  mirror @1 :M.MirrorEntry;
  after @2 :Data;
  struct Finding {
    key @0 :Data;
    difference @1 :MirrorDifference;
  }
  struct Reply {
    checked @0 :UInt64;
    findings @1 :List(Finding);
    more @2 :Bool;
    next @3 :Data;
  }
}
