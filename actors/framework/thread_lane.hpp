#pragma once

#include "actors/framework/platform.hpp"

namespace strew {

/// A lane on real threads, which start only when there is work for them.
std::unique_ptr<lane> make_thread_lane(std::string_view name, unsigned threads);

}  // namespace strew
