#include "actors/gateway/protocol/refusals.hpp"

#include <fmt/core.h>

namespace strew::s3 {

error too_large(std::string message, uint64_t proposed, uint64_t most) {
  return refuse("EntityTooLarge", std::move(message),
                {{"ProposedSize", std::to_string(proposed)}, {"MaxSizeAllowed", std::to_string(most)}});
}

error too_small(std::string message, uint64_t proposed, uint64_t least) {
  return refuse("EntityTooSmall", std::move(message),
                {{"ProposedSize", std::to_string(proposed)}, {"MinSizeAllowed", std::to_string(least)}});
}

error failed_condition(std::string_view header) {
  return refuse("PreconditionFailed", fmt::format("The object does not meet the condition in {}.", header),
                {{"Condition", std::string(header)}});
}

error access_denied() {
  return refuse("AccessDenied", "Access Denied");
}

}  // namespace strew::s3
