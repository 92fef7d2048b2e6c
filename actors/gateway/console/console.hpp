#pragma once

#include "actors/gateway/s3/request.hpp"

namespace strew::s3 {

/// The console's page or one of its files, by its path after `/-/`. Nothing if there is none. They hold no secrets:
/// the page asks for a key, and signs its own requests to the same API that everyone uses.
std::optional<response> console_file(std::string_view path);

/// Sends a person's browser from `/` to the console. Nothing for any other request, and so for every S3 client.
std::optional<response> console_redirect(const request& asked);

}  // namespace strew::s3
