@0xe158f180a8755f9a;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using import "slice.capnp".SegmentName;

# What a client tells its node's monitor.

enum DamageCause {
  outdated @0;
  missing @1;
  corrupt @2;
  failedRead @3;
  failedWrite @4;
}

struct ReportDamage {
  # A hint, which only makes repair start sooner. It may be dropped.
  group @0 :UInt32 $A.as("group_id");
  segment @1 :SegmentName;
  drive @2 :UInt64 $A.as("drive_id");
  cause @3 :DamageCause;
  struct Reply {}
}
