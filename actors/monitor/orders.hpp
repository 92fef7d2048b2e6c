#pragma once

// What an operator can tell the store to do about its drives, nodes and repair. Any service may call these.
// Each returns once the order is recorded; the monitors then carry it out.

#include "actors/framework/service.hpp"

namespace strew {

task<> order_pause(service& self, bool paused);
task<> order_limit(service& self, uint64_t bytes_per_second);
/// Has every monitor look at everything afresh: the status is not settled until they have.
task<> order_survey(service& self, bool scrub);

/// Also takes a drive that was drained or abandoned back into service.
task<drive_id> order_new_drive(service& self, std::string node, std::string path, bool force);
/// `id` may be cut short, or be a path.
task<drive_id> order_drain(service& self, std::string id);
task<drive_id> order_abandon(service& self, std::string id);

task<drive_id> order_forgetting(service& self, std::string id);

/// With `or_abandon`, gives up those of its drives that do not work.
task<> order_node_drain(service& self, std::string node, bool or_abandon);
/// `conflict` while the store may still need the node. With `force` that is not asked, and any name can be barred.
task<> order_node_removal(service& self, std::string node, bool force);

}  // namespace strew
