#pragma once

#include "actors/monitor/dispatcher.hpp"
#include "actors/monitor/survey.hpp"

namespace strew {

/// Decides when to survey, keeps the latest findings, and feeds the dispatcher. While nothing changes it only looks
/// once a minute, and then costs the drives no I/O unless something is damaged.
class surveyor {
public:
  surveyor(service& self, peer_monitors& peers, dispatcher& repairs, loss_judge& judge, size_t listed_repairs)
      : self_(self),
        repairs_(repairs),
        context_{self,          peers, repairs.waiting(), judge, std::bind_front(&dispatcher::replace, &repairs),
                 listed_repairs},
        poked_(self),
        surveyed_(self) {}

  /// Runs for as long as the service.
  task<> run();

  /// The findings are out of date until a survey that begins after this call has ended.
  void owe();
  /// Asks for the next survey to come early.
  void hurry();
  /// Waits a few seconds at most for findings that are known to be out of date to be replaced.
  task<> freshen();

  /// The next tasks of what the last survey's list had to turn away.
  task<repair_list> list(repair_backlog backlog);

  void describe(describe_monitor::reply& reply) const;

private:
  /// What a survey was started under.
  struct conditions {
    uint64_t basis = 0;
    uint64_t activity = 0;
    uint64_t errors = 0;
    uint64_t debts = 0;
    instant began{};
  };

  conditions conditions_in(const sight& seen) const;
  instant next_survey(const conditions& present) const;
  task<> survey(sight seen, conditions present);

  service& self_;
  dispatcher& repairs_;
  survey_context context_;
  wakeup poked_;
  wakeup surveyed_;
  findings found_;
  conditions last_;  ///< Of the survey that `found_` is from.
  instant ended_{};
  duration effort_{};
  uint64_t debts_ = 0;
  bool hurried_ = false;
};

}  // namespace strew
