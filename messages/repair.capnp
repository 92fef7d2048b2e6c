@0xe158f180a8755f9a;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using import "slice.capnp".SegmentName;

# What a client tells its node's monitor.

enum DamageCause {
  missing @0;  # Or outdated: a slice of another k has another key.
  corrupt @1;
  failedRead @2;
  failedWrite @3;
  vanished @4;  # Something that is in use is on no drive. The rest of the hint is not filled in.
}

struct ReportDamage {
  # A hint, which only makes repair or an audit start sooner. It may be dropped.
  group @0 :UInt32 $A.as("group_id");
  segment @1 :SegmentName;
  drive @2 :UInt64 $A.as("drive_id");  # Zero if the segment's drives together had too little.
  cause @3 :DamageCause;
  struct Reply {}
}
