@0xe0460449f3b3349c;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using import "monitor.capnp".LostObject;
using import "slice.capnp".SegmentName;
using import "record.capnp".RecordRef;

# What repair asks of a node's client about buckets. The client finds the bucket's catalog.

struct RenewHead {
  # Writes the bucket's head again, so that every member holds it; first moves it to `successor`, if that is given,
  # and points the cluster map there. The old members are not released.
  bucket @0 :UInt64 $A.as("bucket_id");
  successor @1 :RecordRef $A.optional;
  struct Reply {}
}

struct FindReferences {
  # Walks all that a family of buckets retains, and says what needs these segments (at most 100,000).
  # A segment that nothing needs is garbage, or still being written.
  bucket @0 :UInt64 $A.as("bucket_id");
  segments @1 :List(SegmentName);
  struct Reference {
    segment @0 :SegmentName;
    key @1 :Data;  # Empty if the segment is part of the bucket's own tree or journal.
    live @2 :Bool;  # If not, only history or a snapshot needs it.
    bucket @3 :Text;
  }
  struct Reply {
    references @0 :List(Reference);  # At most 100,000.
    complete @1 :Bool;  # If not, part of the tree was unreadable, or there were more: any segment may be needed.
  }
}

struct FindLosses {
  # Checks one page of the bucket's present objects, versions and parts, and the index that leads to them.
  bucket @0 :UInt64 $A.as("bucket_id");
  from @1 :Data;  # Empty, or the last page's `next`.
  onlyVanished @2 :Bool;  # One slice of a segment will do: a survey finds those that have some, but too few.
  struct Reply {
    lost @0 :List(LostObject);  # Without the bucket's name.
    checked @1 :UInt64;
    next @2 :Data;  # Empty after the last page.
  }
}

struct ForgetLosses {
  # Gives up for good the lost parts of the bucket's present tree and journal.
  bucket @0 :UInt64 $A.as("bucket_id");
  struct Reply {
    parts @0 :UInt64;
  }
}
