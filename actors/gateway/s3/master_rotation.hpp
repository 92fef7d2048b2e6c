#pragma once

// What a running node does about the master key. transfer/master_key.hpp has the rules.

#include "actors/framework/service.hpp"
#include "actors/gateway/transfer/master_key.hpp"

namespace strew::s3 {

/// Comes before anything is sealed under it.
task<> confirm_master_key(service& self, const master_key& master);

/// Tells the store which key this node has, finishes a rotation once all nodes have the new one, and then seals the
/// secrets of keys, remotes and webhooks anew. Runs for as long as the service.
task<> follow_rotations(service& self, std::optional<std::string> given);

/// What a key's secret is sealed for, so that one key's cannot be given to another.
std::string secret_purpose(std::string_view access_key);

}  // namespace strew::s3
