#pragma once

#include "actors/framework/service.hpp"
#include "messages/history.hpp"

namespace strew {

/// Has this node's catalog plan one page of a restore, and commits its steps.
task<restore_objects::reply> restore_page(service& self, restore_objects request);

}  // namespace strew
