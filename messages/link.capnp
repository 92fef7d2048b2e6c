@0xbcc7d09f497d0fba;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";

# What the two ends of a connection between nodes tell each other. Both are notices to the role `link`.

struct LinkHello {
  # The first frame from each side. It is sent again when `cluster` changes.
  name @0 :Text;
  address @1 :Text;  # Where the sender can be dialled, if anywhere.
  cluster @2 :UInt64 $A.as("cluster_id");  # Zero if it has joined none yet.
  rootKeyHint @3 :UInt64;  # A hash of the root key's public half, or zero: enough to notice that two nodes differ.
  dialled @4 :Text;  # The node that the sender means to reach, if it made the connection.
}

struct LinkRefusal {
  # The last frame from a side that turns the other away.
  reason @0 :Text;
}
