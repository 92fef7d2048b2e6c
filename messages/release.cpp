#include "messages/release.hpp"

#include "messages/encoding.hpp"

namespace strew {

const release this_release{STREW_VERSION, format_version};

}  // namespace strew
