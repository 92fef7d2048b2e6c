#pragma once

#include "actors/framework/waiting.hpp"
#include "storage/drive/slice_store.hpp"

namespace strew {

/// Reads that wait for a disk, served in the disk's own order.
class read_queue {
public:
  static constexpr size_t max_waiting = 4096;

  using readings = std::vector<result<slice_store::reading>>;
  using chooser = std::function<std::vector<wanted_range>()>;
  /// Waits until the disk may be used, then has the ranges chosen, and reads them.
  using reader = std::function<task<readings>(precedence, chooser)>;

  struct answer {
    slice_store::reading found;
    duration queued{};
  };

  /// At most `jobs` are under way, each with a run of neighbours, or as many runs as cost `job_bytes`.
  read_queue(service& owner, unsigned jobs, uint64_t job_bytes, reader read)
      : owner_(owner), free_jobs_(jobs), job_bytes_(job_bytes), read_(std::move(read)) {}

  task<answer> read(wanted_range wanted, precedence rank);

private:
  struct waiter;

  task<> serve();

  service& owner_;
  unsigned free_jobs_;
  uint64_t job_bytes_;
  reader read_;
  read_order order_;
  std::map<uint64_t, std::shared_ptr<waiter>> waiting_;  ///< By number.
  uint64_t next_number_ = 0;
  instant last_ended_{};
};

}  // namespace strew
