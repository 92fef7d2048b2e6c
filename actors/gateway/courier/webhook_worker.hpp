#pragma once

#include "actors/gateway/courier/context.hpp"
#include "actors/gateway/courier/feed_session.hpp"

namespace strew::s3 {

/// Posts the bucket's changes in order, one request at a time, until the session ends. It repeats a request until the
/// receiver answers it with a 2xx.
task<> run_webhook(courier_context& context, feed_session& session, webhook_entry webhook);

}  // namespace strew::s3
