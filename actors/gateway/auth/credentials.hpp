#pragma once

#include <string>

namespace strew {

struct credentials {
  std::string access_key;
  std::string secret_key;
};

/// Whether an Authorization header can carry this access key.
bool fits_in_signature(std::string_view access_key);

/// Of letters and digits only, which no shell, URL or config file treats specially.
credentials random_credentials();

}  // namespace strew
