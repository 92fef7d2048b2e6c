@0xc3a1f07d52e96b84;
$import "/capnp/c++.capnp".namespace("strew::schema");

# The store's time: see storage/store_clock.hpp. Times are microseconds since 1970.

struct ClockHand {
  time @0 :Int64;
  step @1 :Int64;  # How far most nodes' clocks are from `time`, if that is a jump which it has yet to follow,
  lasted @2 :Int64;  # and for how long they have been.
}

struct ClockReading {
  stamping @0 :ClockHand;
  expiring @1 :ClockHand;
  # When it was read, by the machine's clock that cannot step. That counts from the boot, which has a random name.
  boot @2 :UInt64;
  uptime @3 :Int64;
}
