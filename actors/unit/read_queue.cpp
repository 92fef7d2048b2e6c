#include "actors/unit/read_queue.hpp"

namespace strew {

struct read_queue::waiter {
  waiter(service& owner, const wanted_range& range, precedence its_rank)
      : wanted(range), rank(its_rank), finished(owner) {}

  wanted_range wanted;
  precedence rank;
  wakeup finished;
  instant began{};
  std::optional<result<slice_store::reading>> outcome;
};

task<read_queue::answer> read_queue::read(wanted_range wanted, precedence rank) {
  if (waiting_.size() >= max_waiting) co_return fail(errc::overloaded, "too many reads are waiting for the drive");
  const instant came = owner_.now();
  const auto mine = waiting_[++next_number_] = std::make_shared<waiter>(owner_, wanted, rank);
  order_.add(next_number_, wanted, came);
  if (free_jobs_ > 0) {
    --free_jobs_;
    owner_.keep_running("reading from a drive", [this] { return serve(); });
  }
  while (!mine->outcome) CO_OK(co_await mine->finished.wait());
  CO_TRY(auto found, std::move(*mine->outcome));
  co_return answer{std::move(found), mine->began - came};
}

task<> read_queue::serve() {
  while (!waiting_.empty()) {
    std::vector<std::shared_ptr<waiter>> taken;
    const chooser choose = [&] {
      std::vector<wanted_range> ranges;
      for (const uint64_t number : order_.take(job_bytes_, owner_.now())) {
        const auto& one = taken.emplace_back(std::move(waiting_.extract(number).mapped()));
        one->began = owner_.now();
        ranges.push_back(one->wanted);
      }
      return ranges;
    };
    auto outcomes = co_await read_(waiting_.rbegin()->second->rank, choose);
    if (taken.empty() && !outcomes) choose();
    // A disk does one thing at a time, so until the job before ended, this one was only waiting.
    const instant free_at = std::exchange(last_ended_, owner_.now());
    for (size_t at = 0; at < taken.size(); ++at) {
      taken[at]->began = std::max(taken[at]->began, free_at);
      taken[at]->outcome = outcomes ? std::move((*outcomes)[at]) : outcomes.error();
      taken[at]->finished.notify();
    }
  }
  ++free_jobs_;
  co_return done{};
}

}  // namespace strew
