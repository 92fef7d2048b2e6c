#pragma once

// What an operator can tell the store to do about its drives, policies and repair. Any service may call these.
// Each returns once the order is recorded; the monitors then carry it out.

#include "actors/framework/service.hpp"
#include "codec/policy.hpp"

namespace strew {

task<> order_pause(service& self, bool paused);
task<> order_limit(service& self, uint64_t bytes_per_second);
/// Has every monitor look at everything afresh: the status is not settled until they have.
task<> order_survey(service& self, bool scrub);

/// Also takes a drive that was drained or abandoned back into service.
task<drive_id> order_new_drive(service& self, std::string node, std::string path, bool force);
/// `id` may be cut short.
task<drive_id> order_drain(service& self, std::string id);
task<drive_id> order_abandon(service& self, std::string id);

task<> order_new_policy(service& self, std::string name, policy shape);
task<> order_widening(service& self, std::string name, policy shape);

}  // namespace strew
