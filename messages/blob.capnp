@0xd702117d9fab0a9f;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";

# Pointers to immutable bytes. They name a group, never a drive, so repair changes no pointer.

struct BlobName $A.ordered {
  bucket @0 :UInt64 $A.as("bucket_id");  # The ID of its family.
  stamp @1 :UInt64;  # The logical clock when its write began. Reclaiming spares what is younger than its horizon.
  salt @2 :UInt64;  # Random.
}

struct Blob {
  # Bytes cut into segments of `segmentSize` (the last may be shorter), all coded onto one group.
  name @0 :BlobName;
  group @1 :UInt32 $A.as("group_id");
  segmentSize @2 :UInt32;
  size @3 :UInt64;
  k @4 :UInt8;  # What it was written with. A hint: if that was lowered, it may have been coded again since.
}

struct Piece {
  # A range of a blob.
  blob @0 :Blob;
  offset @1 :UInt64;
  length @2 :UInt64;
}
