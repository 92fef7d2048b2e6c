@0xb9f945f8ba004be5;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using O = import "object.capnp";

# Changing and listing a bucket: the part that requests to clients and to catalogs share.

struct BucketRef {
  id @0 :UInt64 $A.as("bucket_id");
  snapshot @1 :Text;  # If set, that read-only view: a snapshot or a point. See `point_of_view`.
}

struct Condition {
  # Checked atomically with the change, against the version it names or else the latest; a delete marker counts as
  # absent. Failure is `precondition_failed`, but `no_such_key` if a write wants a match and there is no object.
  # Removing what is absent succeeds whatever the condition, but for `present`.
  absent @0 :Bool;
  etags @1 :List(Text);  # One must match; "*" matches any.
  notEtags @2 :List(Text);
  serial @3 :UInt64;  # If not zero. Delete markers have one too.
  hasSize @4 :Bool;
  size @5 :UInt64;
  modifiedSecond @6 :Int64;  # If not zero.
  notLatest @7 :Bool;  # For remove: the version must have a newer one.
  attributesHash @8 :UInt64;  # If not zero: `hash_of` the version's attributes, which can change under one serial.
  present @9 :Bool;  # For remove: `no_such_key` if there is no object, and a failure if it is a delete marker.
}

struct ReclaimRound $A.ordered {
  # Names a moment at which a pass of reclaiming took a bucket's head. See storage/bucket/sharing.hpp.
  mapVersion @0 :UInt64;
  number @1 :UInt64;
}

enum ChangeKind {
  put @0;  # key, object, condition
  remove @1;  # key, version, condition, bypassGovernance; object.owner for a delete marker
  setAttributes @2;  # key, version, condition; sets object.attributes by name, and removes those with empty values
  setRetention @3;  # key, version, object.lock, bypassGovernance
  setLegalHold @4;  # key, version, object.lock
  beginUpload @5;  # key, object
  putPart @6;  # key, upload, parts (one)
  completeUpload @7;  # key, upload, object, parts (as listed: `invalid_part` if one has changed since), condition
  abortUpload @8;  # key, upload
}

struct Change {
  kind @0 :ChangeKind;
  key @1 :Data;
  version @2 :Text;  # Empty for the latest.
  upload @3 :Text;
  object @4 :O.Object;
  parts @5 :List(O.Part);
  condition @6 :Condition;
  bypassGovernance @7 :Bool;
  # For put, if not zero: the stamp by which the new version's ID has been announced already. It fails with `conflict`
  # if the key has a later version, or versioning is not enabled.
  promisedSerial @8 :UInt64;
  # For put and putPart, if the bytes are those of an object in the bucket's family: the round of the head in which that
  # was found. It fails with `expired` if this bucket is in a later one.
  sharedAsOf @9 :ReclaimRound $A.optional;
  restoring @10 :Bool;  # Only for the journal to say so.
  via @11 :List(UInt64) $A.as("bucket_id");  # Likewise: the buckets whose mirrors brought it here.
}

struct Outcome {
  version @0 :Text;  # Written, changed or removed: an ID or "null". For beginUpload, the upload's ID.
  deleteMarker @1 :Bool;  # That version is one.
  modified @2 :Int64;
}

enum ListKind {
  objects @0;
  versions @1;  # Newest first within a key.
  uploads @2;  # Oldest first within a key.
}

struct ListQuery {
  kind @0 :ListKind;
  prefix @1 :Data;
  delimiter @2 :Data;
  afterKey @3 :Data;  # A key or a common prefix.
  afterId @4 :Text;  # Go on within afterKey, after this version or upload.
  limit @5 :UInt32;  # Entries and prefixes together; at most 1,000.
}

struct Listed {
  key @0 :Data;
  id @1 :Text;  # Of the version or upload.
  latest @2 :Bool;
  object @3 :O.Object;  # Its body has only the size.
}

struct Listing {
  entries @0 :List(Listed);
  prefixes @1 :List(Data);
  truncated @2 :Bool;
  nextKey @3 :Data;  # If truncated: afterKey and afterId for the next page.
  nextId @4 :Text;
}

struct Usage {
  objects @0 :UInt64;  # Versions and parts, but not delete markers.
  bytes @1 :UInt64;
}
