#pragma once

#include "actors/catalog/journal_upkeep.hpp"

namespace strew {

/// Orders a bucket's changes, and commits all that are waiting as one revision of the head.
class committer {
public:
  static constexpr size_t max_waiting = 8192;

  committer(bucket_session& session, journal_upkeep& upkeep) : session_(session), upkeep_(upkeep) {}

  task<outcome> submit(commit_change request);
  task<> repack(std::vector<repack_objects::item> items);

  bool busy() const { return !waiting_.empty(); }

private:
  struct entry {
    explicit entry(service& self) : answered(self) {}
    commit_change request;
    std::optional<repack_objects::item> repacked;  ///< If set, this is the change.
    result<outcome> answer = outcome();
    wakeup answered;
    bool quick = false;  ///< Its sender had no bytes to store first.
  };
  using entry_ptr = std::shared_ptr<entry>;

  task<outcome> await_answer(entry_ptr waiting);
  task<> run();
  task<> gather_batch_mates();
  task<> gather_returners(size_t answered, duration commit_time);
  task<> doubt_unreadable(const std::vector<entry_ptr>& taken);
  task<> commit_batch(std::vector<entry_ptr>& taken);
  task<outcome> prepare(commit_change request, const bucket_entry& settings, present_state& present, batch& into);

  bucket_session& session_;
  journal_upkeep& upkeep_;
  std::deque<entry_ptr> waiting_;
  size_t expected_ = 0;  ///< How many will be waiting once the senders of the last batch are back.
  wakeup gathered_{session_.self()};
  bool running_ = false;
};

}  // namespace strew
