#pragma once

#include "actors/gateway/courier/context.hpp"
#include "actors/gateway/courier/feed_session.hpp"

namespace strew::s3 {

/// Keeps the target equal to the bucket until the session ends.
task<> run_mirror(courier_context& context, feed_session& session, mirror_entry mirror);

/// These two only read.
task<check_target::reply> check_mirror_target(courier_context& context, check_target request);
task<verify_mirror::reply> verify_mirror_page(courier_context& context, verify_mirror request);

}  // namespace strew::s3
