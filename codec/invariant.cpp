#include "codec/invariant.hpp"

#include <cstdio>
#include <cstdlib>

namespace strew {

void invariant_broken(const char* condition, const char* file, int line) {
  (void)std::fprintf(stderr, "strew: stopping to protect the data: %s does not hold at %s:%d. Please report this.\n",
                     condition, file, line);
  std::abort();
}

}  // namespace strew
