#pragma once

#include "actors/framework/service.hpp"
#include "messages/repair.hpp"

namespace strew {

/// A hint that speeds repair up. Monitors find the same damage without it.
inline void report_damage_to_monitor(service& self, group_id group, const segment_name& segment, drive_id drive,
                                     damage_cause cause) {
  self.tell(self.node().local<role::monitor>(),
            report_damage{.group = group, .segment = segment, .drive = drive, .cause = cause});
}

/// No inventory shows a segment that has no slice left, so this has the buckets audited.
inline void report_vanished(service& self) {
  report_damage_to_monitor(self, {}, {}, {}, damage_cause::vanished);
}

}  // namespace strew
