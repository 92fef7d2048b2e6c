#pragma once

// What load balancers and container runtimes ask, without a key: Strew's probes under `/-/`, and MinIO's under
// `/minio/health/`. They are answered from the node's board, so at once, and also without a quorum.

#include "actors/gateway/s3/request.hpp"

namespace strew::s3 {

/// Nothing if the request is no probe.
std::optional<response> answer_probe(const request& asked);

}  // namespace strew::s3
