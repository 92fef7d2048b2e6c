#pragma once

#include "actors/framework/board.hpp"
#include "actors/gateway/courier/http_agent.hpp"
#include "actors/gateway/gateway.hpp"
#include "actors/gateway/transfer/budget.hpp"
#include "actors/gateway/transfer/master_key.hpp"

namespace strew::s3 {

/// What all the tasks of a courier share.
struct courier_context {
  service& self;
  http_agent& agent;
  const gateway_settings& settings;
  body_budget& budget;

  master_key master() const { return master_key_in(self.node().board().map()->map.settings, settings.master_key); }
};

}  // namespace strew::s3
