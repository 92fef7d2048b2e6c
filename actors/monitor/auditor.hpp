#pragma once

#include "actors/monitor/peers.hpp"
#include "actors/monitor/sight.hpp"
#include "messages/blob.hpp"

namespace strew {

/// A segment whose slices are all gone is in no inventory. So whenever a drive has been lost, and whenever
/// an operator asks for a fresh look, the steward walks the buckets and looks for one slice of each segment of their
/// present objects.
class auditor {
public:
  auditor(service& self, peer_monitors& peers) : self_(self), peers_(peers) {}

  /// Runs for as long as the service.
  task<> run();

  /// Asks for an audit, though no drive was lost.
  void request() { ++requests_; }

  void describe(repair_progress& progress) const;

private:
  /// Why an audit was run.
  struct occasion {
    uint64_t losses = 0;
    uint64_t basis = 0;
    uint64_t requests = 0;
    instant when{};
  };
  struct audit_result {
    std::vector<lost_object> lost{};
    std::vector<std::string> obstacles{};

    bool clean() const { return lost.empty() && obstacles.empty(); }
  };

  bool due(const sight& seen) const;
  task<> audit(sight seen);
  task<std::vector<lost_object>> audit_bucket(bucket_entry bucket);
  service& self_;
  peer_monitors& peers_;

  uint64_t requests_ = 0;
  occasion last_;
  audit_result found_;
};

}  // namespace strew
