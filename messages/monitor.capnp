@0xa7f86cf5541f81a3;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using import "map.capnp".DriveState;
using import "slice.capnp".SegmentName;
using import "unit.capnp".SmartReading;

# Requests to monitors and maintenance agents. An item is a segment or a record.

struct RepairClass {
  tolerance @0 :Int32;  # How many more drives the item can lose. Below zero it cannot be read.
  deficit @1 :Int32;  # How far that is from what its policy promises.
}

struct ClassCount {
  kind @0 :RepairClass;
  items @1 :UInt64;
}

struct RepairTask {
  kind @0 :RepairClass;
  metadata @1 :Bool;  # A record, tree node, journal or manifest.
  lineage @2 :UInt64;  # Of a record. Zero for a segment, which the rest describe.
  group @3 :UInt32 $A.as("group_id");
  segment @4 :SegmentName;
  bytes @5 :UInt32;
  elsewhere @6 :List(UInt64) $A.as("drive_id");  # Drives that hold slices of it which the map gives to others.
}

struct LostObject $A.ordered {
  bucket @0 :Text;
  key @1 :Data;  # Empty for a part of the bucket's own tree or journal.
  live @2 :Bool;  # If not, only history or a snapshot needs it.
  detail @3 :Text;  # Of a part of the tree or journal: which keys or changes it held, where that is known.
}

struct ScrubProgress {
  running @0 :UInt32;  # Drives with a pass under way,
  requested @1 :UInt32;  # and those of them on which an operator or an error called for it.
  checkedBytes @2 :UInt64;  # These two count from the last request, or from the node's start.
  damaged @3 :UInt64;
  remainingBytes @4 :UInt64;
}

struct RepairProgress {
  # Of one monitor's share of the groups and records, or of all.
  histogram @0 :List(ClassCount);  # Every item, worst first.
  pending @1 :List(ClassCount);  # Those that repair can do something for, next first.
  tasks @2 :List(RepairTask);  # The head of the repair list.
  readBytes @3 :UInt64;  # These two count from the node's start.
  writtenBytes @4 :UInt64;
  tasksPerHour @5 :UInt64;
  lost @6 :List(LostObject);  # At most 1,000.
  obstacles @7 :List(Text);  # Why something cannot be mended.
  auditing @8 :Bool;  # It has yet to check that every object still has slices.
  scrub @9 :ScrubProgress;
  silent @10 :List(UInt64) $A.as("drive_id");  # Drives that pass for working, but cannot be listed.
}

# Between monitors

struct AskUrgency {
  struct Reply {
    worst @0 :RepairClass $A.optional;  # Of what the monitor is repairing or about to.
    busy @1 :Bool;  # Users are sending requests to its node.
  }
}

struct HurrySurvey {
  # A hint came in about one of the monitor's groups.
  struct Reply {}
}

struct DescribeMonitor {
  # If drives have changed since its last survey, waits a moment for another.
  tasks @0 :UInt32;  # How many to list; at most 1,000.
  struct Reply {
    basis @0 :UInt64;  # A hash of the layout, drives and peers that its last survey went by. Zero before the first.
    owed @1 :Bool;  # Repairs have ended, or an operator has asked, since that survey began.
    progress @2 :RepairProgress;
  }
}

struct Resurvey {
  # Tests the node's drives, forgets failures and verdicts, and looks at everything again.
  scrub @0 :Bool;  # Also starts a pass over each of the node's drives.
  struct Reply {}
}

# To any monitor, about the whole store

enum Health {
  ok @0;
  degraded @1;  # Something has less tolerance than its policy promises, or a drive is out.
  critical @2;  # Something can lose no more drives, or cannot be read.
  unavailable @3;  # The cluster map has no quorum.
}

enum RepairOutlook {
  settled @0;  # All damage has been found and mended.
  working @1;
  blocked @2;  # What is left needs an operator: see the obstacles.
}

struct DriveStatus {
  id @0 :UInt64 $A.as("drive_id");  # Zero for a path that holds no drive of the store.
  node @1 :Text;
  zone @2 :Text;
  path @3 :Text;
  state @4 :DriveState;
  usedBytes @5 :UInt64;
  freeBytes @6 :UInt64;
  capacityBytes @7 :UInt64;
  errors @8 :UInt64;
  problem @9 :Text;
  smart @10 :SmartReading;
}

struct NodeStatus {
  name @0 :Text;
  zone @1 :Text;
  up @2 :Bool;
}

struct PolicyStatus {
  name @0 :Text;
  k @1 :UInt8;
  m @2 :UInt8;
  drives @3 :UInt32;  # How many of each may be lost, as it is laid out.
  nodes @4 :UInt32;
  zones @5 :UInt32;
}

struct StoreStatus {
  health @0 :Health;
  outlook @1 :RepairOutlook;
  activity @2 :Text;  # What is being done or waited for, while the outlook is `working`.
  paused @3 :Bool;
  limit @4 :UInt64;
  progress @5 :RepairProgress;
  drives @6 :List(DriveStatus);
  nodes @7 :List(NodeStatus);
  policies @8 :List(PolicyStatus);
  warnings @9 :List(Text);
  surveyed @10 :Bool;  # No survey or audit is owed.
}

struct GetStatus {
  # Answers within seconds, also without a quorum.
  tasks @0 :UInt32;
  struct Reply {
    status @0 :StoreStatus;
  }
}

# To a maintenance agent

struct CarryOut {
  # Looks at the item afresh and mends what it can, which may be nothing.
  item @0 :RepairTask;
  struct Reply {
    readBytes @0 :UInt64;
    writtenBytes @1 :UInt64;
    problem @2 :Text;  # Why some of it could not be done.
  }
}

struct FollowScrub {
  start @0 :Bool;  # First begins a new pass over each of the node's drives.
  struct Reply {
    progress @0 :ScrubProgress;
  }
}
