#pragma once

#include <memory>
#include <vector>

#include "actors/gateway/gateway.hpp"

namespace prometheus {
struct MetricFamily;
}

namespace strew {

/// Counts a gateway's requests. Any thread may use it.
class request_meter {
public:
  request_meter();
  ~request_meter();

  void count(const finished_request& request);
  std::vector<prometheus::MetricFamily> collect() const;

private:
  struct state;

  std::unique_ptr<state> state_;
};

}  // namespace strew
