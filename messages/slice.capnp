@0xb8320f0d37d5183e;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using import "blob.capnp".BlobName;

struct SegmentName $A.ordered {
  blob @0 :BlobName;
  number @1 :UInt32;
}

struct Column $A.ordered {
  # The slices with one index in one group. The cluster map gives each column to one drive.
  group @0 :UInt32 $A.as("group_id");
  index @1 :UInt8;
}

struct SliceKey $A.ordered {
  # Equal keys mean equal bytes, whoever wrote them.
  column @0 :Column;
  segment @1 :SegmentName;
  k @2 :UInt8;  # The slice's revision: a segment written with a lowered k is later coded again with a higher one.
}

struct SliceInfo {
  key @0 :SliceKey;
  m @1 :UInt8;  # When it was written; the group may have been widened since.
  segmentSize @2 :UInt32;
  segmentCrc @3 :UInt32;  # CRC-32C of the whole segment, to check what was decoded.
  metadata @4 :Bool;  # A tree node, journal or manifest.
  corrupt @5 :Bool;  # The drive found damage in it.
}

struct Digest {
  # Sums up good slices. The hash is the XOR of a hash of each one's segment and k, so complete columns of a group agree.
  count @0 :UInt64;
  bytes @1 :UInt64;
  hash @2 :UInt64;
}

struct ColumnDigest {
  column @0 :Column;
  good @1 :Digest;
  corrupt @2 :UInt64;  # Slices marked corrupt.
  lowestK @3 :UInt8;  # Of its good slices of data; zero if it has none.
  highestK @4 :UInt8;
  highestIndexK @5 :UInt8;  # Of its good slices of the index, leaving out those that release 0.1.0 counted.
}

struct CellName $A.ordered {
  # The slices of a column whose blobs share a bucket and `stamp >> 26`: about a minute of writes.
  bucket @0 :UInt64 $A.as("bucket_id");
  period @1 :UInt64;
}

struct CellDigest {
  cell @0 :CellName;
  good @1 :Digest;
  corrupt @2 :UInt64;
  lowestK @3 :UInt8;
  highestK @4 :UInt8;
  highestIndexK @5 :UInt8;
}
