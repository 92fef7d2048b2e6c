@0x88732aa33e118aae;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using S = import "slice.capnp";
using R = import "record.capnp";

# What a drive stores. docs/formats.md says where each of these lies.

struct DriveIdentity {
  layout @0 :UInt16;  # The version of the drive's files.
  drive @1 :UInt64 $A.as("drive_id");
  cluster @2 :UInt64 $A.as("cluster_id");
  salt @3 :UInt64;  # Never leaves the drive, so no user can make bytes that pass for an entry.
}

struct LogLabel {
  # Each of the first two pages of every file holds one.
  identity @0 :DriveIdentity;
  incarnation @1 :UInt64;  # Only in the record log.
  synced @2 :UInt64;  # The file was durable up to here, so anything amiss before it is damage.
}

struct ExtentPlace $A.ordered {
  extent @0 :UInt32;
  offset @1 :UInt32;
}

struct RecordNote {
  record @0 :R.RecordRef;
  promised @1 :R.Epoch;
  floor @2 :R.Revision;
  held @3 :R.HeldRevision $A.optional;  # Its slice is the entry's payload.
  base @4 :R.Revision;  # If `held` omits bytes.
}

struct ReleaseNote {
  lineage @0 :UInt64;
  below @1 :UInt64;
}

struct LogEntry {
  batch @0 :UInt64;  # Where its batch begins. All before that was durable when this was written.
  last @1 :Bool;  # Of its batch. The next begins on a new page.
  size @2 :UInt32;  # Of the payload.
  aligned @3 :Bool;  # The payload begins on a new page.

  # One of these, though a slice may also have a tombstone for the copy that it replaces:
  slice @4 :S.SliceInfo $A.optional;
  tombstones @5 :List(ExtentPlace);  # The slices at these places were removed.
  record @6 :RecordNote $A.optional;
  release @7 :ReleaseNote $A.optional;
}

struct EntrySpan {
  # Where an entry's parts lie in its file.
  start @0 :UInt64;
  checks @1 :UInt64;
  payload @2 :UInt64;
  size @3 :UInt32;
}

# The rows of the lookup index.

struct IndexedSlice {
  info @0 :S.SliceInfo;
  extent @1 :UInt32;
  span @2 :EntrySpan;
}

struct SliceTally {
  good @0 :S.Digest;
  corrupt @1 :UInt64;
  goodByK @2 :List(UInt64);  # Of data.
  indexByK @3 :List(UInt64);
}

struct ExtentUsage {
  liveBytes @0 :UInt64;
  end @1 :UInt64;  # How much of the file the index reflects.
  punchedBytes @2 :UInt64;  # Given back to the file system, as holes.
}

struct ScrubPass {
  next @0 :ExtentPlace;
  end @1 :ExtentPlace;
  started @2 :Int64;
}

struct IndexCheckpoint {
  drive @0 :UInt64 $A.as("drive_id");
  end @1 :ExtentPlace;  # The index reflects every entry before this, and none after.
  scrub @2 :ScrubPass;
}

struct SummaryPage {
  # The payload of each entry in a summary: some of what the index knew of a closed extent.
  extentBytes @0 :UInt64;
  punchedBytes @1 :UInt64;
  slices @2 :List(IndexedSlice);
  tombstones @3 :List(ExtentPlace);
}
