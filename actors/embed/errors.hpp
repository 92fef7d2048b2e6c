#pragma once

#include <strew/client.hpp>

#include "messages/error.hpp"

namespace strew {

caf::error to_caf_error(const error& failure);

}  // namespace strew
