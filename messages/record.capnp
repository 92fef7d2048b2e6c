@0x853d5866aa0b6399;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";

# A record is a Paxos register whose value is erasure-coded over its members.

struct Epoch $A.ordered {
  round @0 :UInt64;
  writer @1 :UInt64;  # Random for each attempt to take over, so no two writers share an epoch.
}

struct Revision $A.ordered {
  # All zeros is "none".
  epoch @0 :Epoch;
  sequence @1 :UInt64;
}

struct Member $A.ordered {
  drive @0 :UInt64 $A.as("drive_id");
  incarnation @1 :UInt64;  # A drive that may have forgotten a promise takes a new one, and so loses its votes.
}

struct RecordRef {
  lineage @0 :UInt64;  # The cluster's ID for the cluster map; the bucket's for a head.
  generation @1 :UInt64;  # From 1. Each change of members starts the next.
  members @2 :List(Member);
  tolerance @3 :UInt8;  # f. The quorum is n - f.
  threshold @4 :UInt8;  # How many slices decode the value: at most n - 2f.
}

struct RecordValue {
  # What is coded into a revision's slices.
  payload @0 :Data $A.shared;
  successor @1 :RecordRef $A.optional;  # Set in a generation's last revision.
}

struct HeldRevision {
  revision @0 :Revision;
  valueSize @1 :UInt32;
  valueCrc @2 :UInt32;
  slice @3 :Data $A.shared;  # Empty if it was not asked for, or is damaged.
  origin @4 :Revision $A.optional;  # If a takeover wrote it: the revision that first had this very value.
  striped @5 :Bool;  # The value is a bare payload, coded so that values which begin alike have slices that do.
  omitted @6 :UInt32;  # So many bytes come before `slice`. They are those of the base that goes with this.
}

struct RecordStatus {
  # What one member holds durably. All zeros for a record it has never heard of.
  promised @0 :Epoch;
  floor @1 :Revision;  # The highest revision it was told is committed. It need not hold that one.
  held @2 :List(HeldRevision);  # At or above the floor, in rising order; damaged ones too.
}
