// Linked in place of messages/release.cpp, this makes a binary that passes for the next release.

#include "messages/release.hpp"

#include "messages/encoding.hpp"

namespace strew {

const release this_release{"next", format_version + 1};

}  // namespace strew
