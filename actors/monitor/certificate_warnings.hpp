#pragma once

#include "messages/keeper.hpp"
#include "storage/time.hpp"

namespace strew {

struct certificate_warning {
  std::string text;
  bool ended = false;
};

/// One for each of a node's certificates that has ended, or soon will. Its text changes once a day.
std::vector<certificate_warning> certificate_warnings(std::string_view node, const certificate_ends& ends,
                                                      wall_time now);

}  // namespace strew
