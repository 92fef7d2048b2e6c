#pragma once

#include "actors/framework/service.hpp"
#include "actors/gateway/metrics/request_meter.hpp"

namespace strew {

/// In Prometheus's text format: this node's own counts, and the whole store's state as `strew status` shows it.
task<std::string> render_metrics(service& self, const request_meter& requests);

}  // namespace strew
