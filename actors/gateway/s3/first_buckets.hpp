#pragma once

// The buckets that a node makes as it starts, so that an application finds them.

#include "actors/framework/service.hpp"
#include "actors/gateway/request_gate.hpp"

namespace strew::s3 {

/// Makes those that are missing, once the store serves, and then ends the gate's preparing.
task<> make_first_buckets(service& self, std::vector<std::string> names, request_gate& gate);

/// Waits a few seconds for that, as a request waits for a store that is starting; but not if its bucket is there.
task<> await_first_buckets(service& self, const request_gate& gate, std::string bucket);

}  // namespace strew::s3
