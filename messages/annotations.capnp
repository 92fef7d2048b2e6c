@0xac9834aecf2a6d2e;
$import "/capnp/c++.capnp".namespace("strew::schema");

# How a field or struct appears in its plain C++ mirror. None of these changes the bytes.

annotation as @0xd1a0000000000001 (field) :Text;  # An integer, or each of a list, has this type from ids.hpp.
annotation optional @0xd1a0000000000002 (field) :Void;  # A struct that may be absent.
annotation shared @0xd1a0000000000003 (field) :Void;  # Data is a `buffer`, which is never copied, not a string.
annotation ordered @0xd1a0000000000004 (struct) :Void;  # Compares field by field.
annotation extensible @0xd1a0000000000005 (struct) :Void;  # Fields of a later release are kept, in `unknown`.
