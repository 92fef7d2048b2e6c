@0x9f4a923c2ec8088e;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using import "clock.capnp".ClockReading;
using import "map.capnp".ClusterMap;
using import "map.capnp".RegistryPage;
using import "record.capnp".RecordRef;
using import "unit.capnp".DriveReport;

# Requests to a node's keeper, which tracks who is up and holds the node's copy of the cluster map.

enum Duty {
  # Work that is shared among the serving nodes. A program that embeds a node may decline any of it.
  catalogs @0;
  monitoring @1;
  repairs @2;
}

struct CertificateEnds {
  # When a node's certificates stop being valid. Zero for one that it does not use.
  cluster @0 :Int64;  # The sooner of its own and its authority's.
  https @1 :Int64;
}

struct NodeReport {
  name @0 :Text;
  zone @1 :Text;
  cluster @2 :UInt64 $A.as("cluster_id");
  mapVersion @3 :UInt64;
  serving @4 :Bool;  # It has the map and reaches its quorum, so it may own catalogs.
  drives @5 :List(DriveReport);
  maps @6 :List(RecordRef);  # The generations of the map that its drives hold.
  declined @7 :List(Duty);
  gateway @8 :Bool;  # It serves S3, so it can apply lifecycle rules.
  wall @9 :Int64;  # Its machine's time of day,
  clock @10 :ClockReading $A.optional;  # and the store's, once it has that.
  version @11 :Text;  # Of its release,
  formatLevel @12 :UInt8;  # and the highest level at which that can work.
  stopping @13 :Bool;  # It should own no bucket that another node can.
  drivesWithheld @14 :Bool;  # Others are to do without its drives: it is starting, stopping, or too old for the store.
  certificates @15 :CertificateEnds;
}

struct Heartbeat {
  from @0 :UInt64 $A.as("node_id");  # The keeper starts watching a node that it has not heard of.
  fresh @1 :Bool;  # It first asks its own units, and the sender, for their reports.
  struct Reply {
    report @0 :NodeReport;
  }
}

struct PrepareToStop {
  # Has the other nodes take over the buckets that this one owns. It goes on serving.
  last @0 :Bool;  # Also has them do without its drives, and waits up to three seconds for what they have already asked.
  struct Reply {}
}

struct RefreshReports {
  # The reports on the board are up to two beats old. This renews them, but waits only briefly for any.
  struct Reply {}
}

struct RefreshMap {
  # Verifies the node's map against a quorum, and leaves it on the board. Also sent to tell a node of a change.
  struct Reply {}
}

struct ReplaceMap {
  # Commits `map`, which must be the current one with its changes and `version` unchanged: `conflict` otherwise.
  # Nodes within reach have the new map before the answer comes.
  map @0 :ClusterMap;
  struct Reply {}
}

struct EditRegistry {
  # Commits `edit`, if the registry still says of those buckets and keys what `before` does: `conflict` otherwise.
  # Nodes within reach have it before the answer comes.
  edit @0 :RegistryPage;
  before @1 :RegistryPage;
  struct Reply {}
}

struct RenewPage {
  # Writes a page of the registry again from memory: on `members`, if they are given, and else where it is.
  lineage @0 :UInt64;
  members @1 :RecordRef $A.optional;
  struct Reply {}
}

struct RenewMap {
  # Writes the map's record again, so that every member holds it; first moves it to `successor`, if that is given.
  successor @0 :RecordRef $A.optional;
  struct Reply {}
}

struct AddDrive {
  # Starts a unit on a path of this node, making the directory if need be. The map remembers the path from then on.
  # A path that is refused is forgotten. A drive that was drained or abandoned is taken back into service.
  path @0 :Text;
  force @1 :Bool;  # Even if the path looks as if its disk were not mounted.
  struct Reply {
    drive @0 :UInt64 $A.as("drive_id");
  }
}
