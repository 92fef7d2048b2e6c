#pragma once

#include "actors/gateway/s3/request.hpp"

namespace strew::s3 {

/// Sees the bucket's current entry, and may change more of it or refuse.
using setting_guard = std::function<result<>(bucket_entry&)>;

/// Commits one setting of the request's bucket, if it is valid. An empty value removes it.
task<> save_setting(request& asked, const bucket_setting& which, std::string value, setting_guard guard = {});

}  // namespace strew::s3
