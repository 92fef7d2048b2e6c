#pragma once

#include "actors/monitor/sight.hpp"
#include "messages/blob.hpp"
#include "messages/monitor.hpp"

namespace strew {

/// Has the steward audit all buckets, unless that is owed already.
task<> call_for_audit(service& self);

/// A segment whose slices are all gone is in no inventory. So when enough drives have been lost together for that, the
/// steward has the buckets walked, each on its own node, for one slice of each segment of their present objects.
/// The map notes how far that has got. A lesser loss is only noted as made up for, once the store is whole again.
class auditor {
public:
  explicit auditor(service& self) : self_(self) {}

  /// Runs for as long as the service.
  task<> run();

  /// For an operator who asks for a fresh look: drives that have shown damage then count as lost too.
  void request() { ++requests_; }

  /// For a reader on this node that has met a loss. It puts the call for an audit into the map.
  void suspect_losses() { suspected_ = true; }

  void describe(repair_progress& progress) const;

private:
  /// Why an audit was run.
  struct occasion {
    uint64_t losses = 0;
    uint64_t basis = 0;
    uint64_t requests = 0;
    instant when{};
    std::map<drive_id, uint64_t> errors{};
  };

  struct audit_result {
    std::vector<lost_object> lost{};
    std::vector<std::string> obstacles{};

    bool clean() const { return lost.empty() && obstacles.empty(); }
  };

  struct walk;

  bool due(const sight& seen) const;
  task<> act_on_suspicion();
  task<> audit(sight seen);
  task<> audit_bucket(walk& all, size_t position);
  task<> note_progress(walk& all);
  task<> account_if_whole(sight seen);

  service& self_;
  uint64_t requests_ = 0;
  bool suspected_ = false;
  instant next_call_{};
  occasion last_;
  audit_result found_;
  duration accounting_gap_{};
  instant next_accounting_{};
};

}  // namespace strew
