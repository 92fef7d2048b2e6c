@0xefac105c3a1974e4;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";
using import "blob.capnp".Piece;

# What a bucket's tree holds. Times are microseconds since 1970.

struct Attribute {
  # Kept for the gateway, and opaque to storage: headers, metadata, tags, grants, checksums, how it is encrypted.
  name @0 :Text;
  value @1 :Data;
}

struct Part {
  number @0 :UInt32;
  size @1 :UInt64;  # As the user sees it. Encryption makes the stored bytes more.
  etag @2 :Text;
  attributes @3 :List(Attribute);
  # Storage sets the rest.
  modified @4 :Int64;
  id @5 :UInt64;  # Differs each time the number is uploaded.
  pieces @6 :List(Piece);  # Only while its upload is open.
}

struct Layout {
  pieces @0 :List(Piece);  # The stored bytes, in order.
  parts @1 :List(Part);  # Only of a multipart object.
}

struct Body {
  # At most one of the last three is set.
  size @0 :UInt64;  # Stored bytes.
  inlined @1 :Data $A.shared;  # A small object, until the journal is sealed and it becomes a piece.
  layout @2 :Layout $A.optional;
  manifest @3 :List(Piece);  # Where an encoded Layout lies that is too large for the tree.
}

enum Retention {
  none @0;
  governance @1;
  compliance @2;
}

struct ObjectLock {
  mode @0 :Retention;
  until @1 :Int64;
  legalHold @2 :Bool;
}

struct Object {
  # One version of a key, a delete marker, or an open multipart upload.
  size @0 :UInt64;  # As the user sees it.
  etag @1 :Text;  # Without quotes.
  owner @2 :Text;
  attributes @3 :List(Attribute);
  lock @4 :ObjectLock $A.optional;
  # Storage sets the rest.
  modified @5 :Int64;
  policy @6 :UInt32 $A.as("policy_id");
  serial @7 :UInt64;  # Rises with each write to the bucket and is never reused. Version and upload IDs spell it.
  versioned @8 :Bool;  # If not, its version ID is "null".
  deleteMarker @9 :Bool;
  body @10 :Body;
  hasOlder @11 :Bool;  # Of the latest version: the key may have others.
  olderNull @12 :UInt64;  # Of the latest version: the serial of an older "null" version.
}
