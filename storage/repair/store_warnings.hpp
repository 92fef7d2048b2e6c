#pragma once

// What is wrong with a store that repair's findings do not show.

#include "messages/monitor.hpp"
#include "storage/repair/drive_view.hpp"

namespace strew {

/// Adds a warning, and makes sure that the health is not `ok`.
void complain(store_status& status, std::string warning);

/// Of writes that are refused for lack of room, and of an index that is not yet as strong as it should be.
void add_store_warnings(store_status& status, const cluster_map& map, const drive_view& drives);

}  // namespace strew
