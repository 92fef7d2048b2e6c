#pragma once

// Errors that several operations give, with the elements that S3 has in their documents.

#include <string_view>

#include "actors/gateway/fault.hpp"

namespace strew::s3 {

error too_large(std::string message, uint64_t proposed, uint64_t most);
error too_small(std::string message, uint64_t proposed, uint64_t least);
/// `header` is spelt as S3 spells it: If-Match.
error failed_condition(std::string_view header);
error access_denied();

}  // namespace strew::s3
