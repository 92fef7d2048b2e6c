@0x82bdab32e7e31971;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using import "clock.capnp".ClockReading;
using import "object.capnp".Attribute;
using import "record.capnp".RecordRef;

# The cluster map: the value of the record whose lineage is the cluster's ID. Times are microseconds since 1970.

enum DriveState {
  online @0;
  offline @1;
  draining @2;
  abandoned @3;
}

struct NodeEntry $A.extensible {
  name @0 :Text;
  zone @1 :Text;
  address @2 :Text;
  formatLevel @3 :UInt8;  # The highest that the release it last ran can work at. Zero for the first release.
  clock @4 :ClockReading $A.optional;  # From which it goes on after a restart.
}

struct FormerNode $A.extensible {
  # A name that no node has any more.
  name @0 :Text;
  removed @1 :Bool;  # Its certificate is refused. If not, the node was only renamed.
}

struct DriveEntry $A.extensible {
  id @0 :UInt64 $A.as("drive_id");
  node @1 :Text;
  path @2 :Text;
  incarnation @3 :UInt64;
  capacityBytes @4 :UInt64;
  mountPoint @5 :Bool;
  state @6 :DriveState;
  since @7 :Int64;  # When the state last changed.
  replacedBy @8 :UInt64 $A.as("drive_id");  # The new drive that took its path.
  retired @9 :Bool;  # An operator drained or abandoned it, so it stays out of service even if it works.
  addedByCommand @10 :Bool;  # Its path is not in the config, so its node opens it because of this entry.
  gone @11 :Bool;  # `strew recover` was told that it will not come back.
  accounted @12 :UInt64;  # The `loss_mark` under which no segment is known to have vanished with it.
  forgotten @13 :Bool;  # It has left and is no longer shown. The entry keeps it from joining again by itself.
  foreignBytes @14 :UInt64;  # About how much of its file system others have filled.
}

struct PolicyEntry $A.extensible {
  name @0 :Text;
  k @1 :UInt8;
  m @2 :UInt8;
  indexedOn @3 :List(UInt32) $A.as("policy_id");  # Whose groups its objects' index may lie on. Empty while it is unused.
  hadNoParity @4 :Bool;  # Before it was widened or converted.
  removed @5 :Bool;  # It has the name and the code of the first policy, so whatever is left on its groups stays safe.
  convertedAt @6 :UInt64;  # Blobs with a lower stamp may have been written with another code.
}

struct FormerCode $A.extensible {
  # How a group was coded before a conversion.
  k @0 :UInt8;
  indexK @1 :UInt8;  # The highest that its index had.
  drives @2 :List(UInt64) $A.as("drive_id");
}

struct Group $A.extensible {
  policy @0 :UInt32 $A.as("policy_id");
  drives @1 :List(UInt64) $A.as("drive_id");  # By slice index. Slices of a column that moved may still lie elsewhere.
  indexK @2 :UInt8;  # The k of the index segments on it; zero if it never took any. Only a conversion raises it.
  formerIndexK @3 :UInt8;  # Until repair has coded them all again: the highest k that they may still have.
  former @4 :List(FormerCode);  # Until repair has converted all its segments. Oldest first.
}

enum Versioning {
  off @0;
  enabled @1;
  suspended @2;
}

struct SnapshotSchedule $A.extensible {
  # For how many of each period a snapshot is kept.
  hourly @0 :UInt16;
  daily @1 :UInt16;
  weekly @2 :UInt16;
  monthly @3 :UInt16;
  yearly @4 :UInt16;
}

struct MirrorEntry $A.extensible {
  id @0 :UInt64;
  created @1 :Int64;
  since @2 :UInt64;  # The bucket's version at that time.
  remote @3 :Text;
  bucket @4 :Text;  # There.
  target @5 :UInt64 $A.as("bucket_id");  # Its ID, if the remote is a Strew.
  keepDeleted @6 :Bool;
  limit @7 :UInt64;  # Bytes in a second. Zero is none.
  orders @8 :UInt32;  # Raising it has both sides compared again.
}

struct WebhookEntry $A.extensible {
  id @0 :UInt64;
  created @1 :Int64;
  since @2 :UInt64;
  url @3 :Text;
  prefix @4 :Data;
  onCreated @5 :Bool;
  onRemoved @6 :Bool;
  token @7 :Data;
  sealed @8 :Bool;  # The token is encrypted under the master key.
}

struct SweepProgress $A.extensible {
  rulesCrc @0 :UInt32;  # Of the document that the rest holds for.
  uploads @1 :Bool;  # It is through the versions.
  afterKey @2 :Data;  # It is done with this key, and all before it,
  since @3 :Int64;  # since this time.
}

struct BucketEntry $A.extensible {
  id @0 :UInt64 $A.as("bucket_id");
  name @1 :Text;
  owner @2 :Text;
  created @3 :Int64;
  head @4 :RecordRef;
  policy @5 :UInt32 $A.as("policy_id");
  historyIsSet @6 :Bool;  # If not, the default period holds, and yields when drives fill.
  historySeconds @7 :UInt64;
  quotaBytes @8 :UInt64;  # Zero is none.
  versioning @9 :Versioning;
  objectLock @10 :Bool;
  settings @11 :List(Attribute);  # The gateway's: ACL, policy, CORS, lifecycle and so on.
  schedule @12 :SnapshotSchedule $A.optional;
  # The rest are no settings.
  family @13 :UInt64 $A.as("bucket_id");  # Of a fork: the ID that its blobs are named by, as are those of its source.
  deleted @14 :Int64;  # If not zero: since when it has given up its name, and is kept only for its history.
  revivals @15 :UInt32;  # How often it has ceased to be deleted.
  forming @16 :Bool;  # A fork counts as deleted until it is whole.
  # A fork has none of these.
  mirror @17 :MirrorEntry $A.optional;
  webhooks @18 :List(WebhookEntry);
  sweep @19 :SweepProgress $A.optional;  # Only while a long sweep of its lifecycle rules is under way.
}

struct KeyGrant $A.extensible {
  bucket @0 :Text;
  prefix @1 :Data;
  write @2 :Bool;
}

struct KeyEntry $A.extensible {
  name @0 :Text;
  user @1 :Text;  # The S3 canonical user ID.
  accessKey @2 :Text;
  secret @3 :Data;
  sealed @4 :Bool;  # The secret is encrypted under the master key.
  admin @5 :Bool;
  created @6 :Int64;
  scope @7 :List(KeyGrant);  # If there are any, all that it may do.
  expires @8 :Int64;  # Zero is never.
  formerSecret @9 :Data;  # From before a rotation. It is sealed if `secret` is,
  formerUntil @10 :Int64;  # and works until then.
}

struct RemoteEntry $A.extensible {
  # An S3 endpoint that buckets may be mirrored to.
  name @0 :Text;
  url @1 :Text;
  region @2 :Text;
  accessKey @3 :Text;
  secret @4 :Data;
  sealed @5 :Bool;
  created @6 :Int64;
}

struct RegistryPage $A.extensible {
  # Some of the store's buckets, keys and remotes, each named once. It overrides what earlier pages say of them.
  buckets @0 :List(BucketEntry);
  removedBuckets @1 :List(UInt64) $A.as("bucket_id");  # Deleted, and not yet reclaimed.
  forgottenBuckets @2 :List(UInt64) $A.as("bucket_id");
  keys @3 :List(KeyEntry);
  removedKeys @4 :List(Text);  # By access key.
  run @5 :UInt64;  # Of a stored page: the version of the map that first named it.
  remotes @6 :List(RemoteEntry);
  removedRemotes @7 :List(Text);
}

struct PageRef $A.extensible {
  record @0 :RecordRef;  # Its payload is an encoded RegistryPage, and never changes.
  crc @1 :UInt32;
}

struct AuditProgress $A.extensible {
  losses @0 :UInt64;  # Zero unless an audit is owed; then a hash of the losses that the rest holds for.
  # Buckets with lower IDs have been found to have all their slices, and this one up to that tree key.
  bucket @1 :UInt64 $A.as("bucket_id");
  from @2 :Data;
}

struct Losses {
  # How many of any one kind may be lost at once.
  zones @0 :UInt32;
  nodes @1 :UInt32;
  drives @2 :UInt32;
}

struct IndexCode $A.extensible {
  # How records and buckets' own structures are stored: see storage/index_code.hpp.
  goal @0 :Losses;
  home @1 :UInt32 $A.as("policy_id");  # New index segments go to this policy's groups.
  recordWidth @2 :UInt8;
  recordTolerance @3 :UInt8;
  recordThreshold @4 :UInt8;
  packsBelow @5 :UInt64;  # Small objects with a lower stamp may lie in journal segments, which are coded as the index is.
}

struct ClusterMap $A.extensible {
  cluster @0 :UInt64 $A.as("cluster_id");
  version @1 :UInt64;  # Rises by one with each change.
  nodes @2 :List(NodeEntry);
  drives @3 :List(DriveEntry);
  policies @4 :List(PolicyEntry);  # A policy's ID is its position. The first is STANDARD.
  groups @5 :List(Group);  # A group's ID is its position.
  # The first release kept these three here. `decode_map` moves them to `recent`.
  firstBuckets @6 :List(BucketEntry);
  firstRemovedBuckets @7 :List(UInt64) $A.as("bucket_id");
  firstKeys @8 :List(KeyEntry);
  settings @9 :List(Attribute);
  repairPaused @10 :Bool;
  repairLimit @11 :UInt64;  # Bytes that each node's repairs may write in a second. Zero is the default.
  firstAuditedLosses @12 :UInt64;  # Only the first release used it.
  formatLevel @13 :UInt8;  # What all nodes store and send: see storage/format_level.hpp. Zero stands for 1.
  index @14 :IndexCode;
  audit @15 :AuditProgress;
  # The registry of buckets and keys: see storage/registry.hpp.
  pages @16 :List(PageRef);  # Oldest first.
  recent @17 :RegistryPage;

  formerNodes @18 :List(FormerNode);
  layoutVersion @19 :UInt64;  # The version that last changed a group or a policy.
}
