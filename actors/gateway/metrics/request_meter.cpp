#include "actors/gateway/metrics/request_meter.hpp"

#include <prometheus/counter.h>
#include <prometheus/histogram.h>
#include <prometheus/registry.h>

#include <map>
#include <mutex>

namespace strew {

struct request_meter::state {
  struct series {
    prometheus::Counter& requests;
    prometheus::Histogram& seconds;
    prometheus::Counter& received;
    prometheus::Counter& sent;
  };

  prometheus::Family<prometheus::Counter>& counters(const char* name, const char* help) {
    return prometheus::BuildCounter().Name(name).Help(help).Register(registry);
  }

  /// Looking labels up in the registry would cost more than a small request does.
  series& series_for(std::string_view operation, unsigned status) {
    const std::lock_guard lock(mutex);
    if (const auto found = known.find({operation, status}); found != known.end()) return found->second;
    const prometheus::Labels labels{{"operation", std::string(operation)}};
    const prometheus::Histogram::BucketBoundaries bounds{0.0005, 0.001, 0.002, 0.005, 0.01, 0.02, 0.05, 0.1,
                                                         0.2,    0.5,   1,     2,     5,    10,   30};
    const series made{requests.Add({{"operation", std::string(operation)}, {"status", std::to_string(status)}}),
                      seconds.Add(labels, bounds), received.Add(labels), sent.Add(labels)};
    return known.emplace(std::pair(operation, status), made).first->second;
  }

  prometheus::Registry registry;
  prometheus::Family<prometheus::Counter>& requests =
      counters("strew_requests_total", "Requests that this node answered.");
  prometheus::Family<prometheus::Counter>& received =
      counters("strew_received_bytes_total", "Bytes of request bodies.");
  prometheus::Family<prometheus::Counter>& sent = counters("strew_sent_bytes_total", "Bytes of response bodies.");
  prometheus::Family<prometheus::Histogram>& seconds = prometheus::BuildHistogram()
                                                           .Name("strew_request_duration_seconds")
                                                           .Help("From a request's head to its answer's last byte.")
                                                           .Register(registry);
  std::mutex mutex;
  /// Bounded by the routes and the statuses that there are.
  std::map<std::pair<std::string_view, unsigned>, series> known;
};

request_meter::request_meter() : state_(std::make_unique<state>()) {}
request_meter::~request_meter() = default;

void request_meter::count(const finished_request& request) {
  auto& series = state_->series_for(request.operation, request.status);
  series.requests.Increment();
  series.seconds.Observe(request.seconds);
  series.received.Increment(static_cast<double>(request.received_bytes));
  series.sent.Increment(static_cast<double>(request.sent_bytes));
}

std::vector<prometheus::MetricFamily> request_meter::collect() const {
  return state_->registry.Collect();
}

}  // namespace strew
