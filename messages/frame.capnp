@0x9661aa5d3f5391cb;
$import "/capnp/c++.capnp".namespace("strew::schema");
using A = import "annotations.capnp";

# How a message travels between nodes. Within a node, frames pass as plain structs.
#
# A request is any struct with a nested `Reply`. It is answered by that or by an error, and unless it
# has a handle it is safe to repeat.

enum Role {
  keeper @0;
  client @1;
  catalog @2;  # The instance is the bucket's ID.
  unit @3;  # The instance is the drive path's position on its node.
  monitor @4;
  maintenance @5;
  reclaimer @6;
  gateway @7;
  link @8;
  caller @9;  # Code outside any actor: a test, a command, an embedding program.
  courier @10;
}

struct Address $A.ordered {
  node @0 :UInt64 $A.as("node_id");
  role @1 :Role;
  instance @2 :UInt64;
}

enum FrameKind {
  request @0;
  reply @1;
  failure @2;
  notice @3;  # A request whose answer nobody wants.
}

struct WireFrame {
  from @0 :Address;
  to @1 :Address;
  kind @2 :FrameKind;
  call @3 :UInt64;  # Pairs an answer with its request.
  stamp @4 :UInt64;  # The sender's logical clock.
  type @5 :UInt64;  # The Cap'n Proto ID of the body's struct.
  body @6 :Data $A.shared;
  errorCode @7 :UInt16;
  errorMessage @8 :Text;
}
