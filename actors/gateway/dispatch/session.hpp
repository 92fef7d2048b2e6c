#pragma once

#include "actors/gateway/s3/request.hpp"

namespace strew::s3 {

/// Answers a connection's requests, one after another, until it ends.
task<> run_session(loop_state& loop, std::unique_ptr<byte_stream> stream, bool one_too_many);

}  // namespace strew::s3
