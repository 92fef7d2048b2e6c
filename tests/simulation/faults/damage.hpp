#pragma once

#include "tests/simulation/faults/stage.hpp"

namespace strew::test {

/// Destroys some or all of what a drive holds, for good. Returns the disk that is in its place afterwards.
std::shared_ptr<fake_disk> damage_drive(stage shared, std::shared_ptr<fake_disk> victim);

}  // namespace strew::test
