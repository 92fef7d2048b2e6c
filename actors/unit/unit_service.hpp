#pragma once

#include "actors/unit/batch_queue.hpp"
#include "actors/unit/disk_share.hpp"
#include "actors/unit/read_queue.hpp"
#include "actors/unit/removal_guard.hpp"
#include "storage/drive/call_timer.hpp"
#include "storage/drive/drive_store.hpp"
#include "storage/recent_least.hpp"

namespace strew {

/// See `make_unit`. It never blocks: whatever touches the disk runs on one of its lanes.
class unit_service final : public service_as<role::unit> {
public:
  unit_service(node_context& node, uint64_t instance, std::string path, file_system& disks);
  ~unit_service() override;

private:
  template <class T>
  using drive_job = std::function<result<T>(drive_store&)>;

  /// Held while a request uses the open drive, which is not closed until none does.
  struct let_go {
    void operator()(unit_service* unit) const;
  };
  using lease = std::unique_ptr<unit_service, let_go>;

  /// Makes requests wait for as long as it lives, however its task ends.
  class interlude {
  public:
    explicit interlude(unit_service& unit) : unit_(unit), before_(std::exchange(unit.opening_, true)) {}
    interlude(const interlude&) = delete;
    ~interlude() {
      unit_.opening_ = before_;
      unit_.changed_.notify();
    }

  private:
    unit_service& unit_;
    bool before_;
  };

  /// A pause that doubles each time it is taken.
  struct back_off {
    duration longest;
    duration pause = 1s;
    instant until{};

    void begin(instant now) { until = now + std::exchange(pause, std::min(2 * pause, longest)); }
  };

  // Following the path: unit.cpp.
  void on_start() override;
  task<> follow_path();
  task<> probe();
  task<> open(examined_drive examined);
  task<> close();
  task<> until_unused();
  task<> tend();
  task<> compact_unasked();
  task<> until_opened();
  task<lease> use(drive_id drive);
  void become(drive_condition condition, std::string problem = {});
  task<describe_drive::reply> on_describe(describe_drive request);
  task<format_drive::reply> on_format(format_drive request);
  task<> format_blank(cluster_id cluster);
  task<close_drive::reply> on_close(close_drive request);
  task<open_drive::reply> on_open(open_drive request);
  task<stop_unit::reply> on_stop(stop_unit request);

  // Noticing that the disk ails, and that it is well again: disk_care.cpp.
  void read_timer();
  result<> check_not_hung(bool writing) const;
  void describe_health(drive_report& report) const;
  task<> test_if_due();
  task<> reopen_if_well();

  // Slices: slice_requests.cpp.
  task<put_slice::reply> on_put(put_slice request);
  task<get_slice::reply> on_get(get_slice request);
  task<find_slices::reply> on_find(find_slices request);
  task<list_columns::reply> on_list_columns(list_columns request);
  task<list_cells::reply> on_list_cells(list_cells request);
  task<list_slices::reply> on_list_slices(list_slices request);
  task<remove_slices::reply> on_remove(remove_slices request);
  task<compact_drive::reply> on_compact(compact_drive request);
  task<scrub_drive::reply> on_scrub(scrub_drive request);
  task<test_drive::reply> on_test(test_drive request);
  task<read_queue::readings> read_ranges(precedence rank, read_queue::chooser choose);
  task<std::vector<result<>>> write_slices(bool background, batch_queue<slice_change>::taker take);
  task<read_queue::answer> queue_to_read(wanted_range wanted, precedence rank);
  task<std::vector<indexed_slice>> verify(std::vector<indexed_slice> slices, precedence rank);
  task<bool> compact_step(bool thorough);
  task<> note(slice_store::findings found);
  task<> scrub_step(scrub_drive request, scrub_drive::reply& reply);

  // Records: record_requests.cpp.
  task<fence_record::reply> on_fence(fence_record request);
  task<write_record::reply> on_write(write_record request);
  task<raise_floor::reply> on_raise_floor(raise_floor request);
  task<read_record::reply> on_read(read_record request);
  task<release_record::reply> on_release(release_record request);
  task<list_records::reply> on_list_records(list_records request);
  task<std::vector<result<>>> write_records(batch_queue<record_change>::taker take);
  task<> shrink_records(uint64_t slack_bytes);
  task<> rewrite_records(drive_job<done> job);
  task<lease> use(const record_ref& record, uint8_t position);
  task<record_status> status_with_slices(const record_ref& record, uint8_t position, revision base = {});

  /// Runs a job on the open drive. The caller holds a lease.
  template <class T>
  task<T> on_lane(lane& where, drive_job<T> job) {
    CO_OK(check_not_hung(&where != readers_.get()));
    std::function<result<T>()> bound = [drive = drive_.get(), job = std::move(job)]() -> result<T> {
      try {
        return job(*drive);
      } catch (const std::exception& failure) {
        return drive->health().lose(failure.what());  // what it has in memory may be half changed
      }
    };
    co_return co_await offload<T>(where, std::move(bound));
  }

  /// The same, for a job that only reads, in its share of the disk.
  template <class T>
  task<T> on_reader(precedence rank, drive_job<T> job) {
    const auto using_disk = rank == precedence::user ? share_.for_user() : nullptr;
    disk_share::turn turn;
    if (!using_disk) {
      if (share_.waiting() >= read_queue::max_waiting) co_return too_many_reads();
      CO_TRY(turn, co_await share_.turn_to_read(rank));
    }
    co_return co_await look_up(std::move(job));
  }

  /// For a job too short to be worth a turn, as one lookup in the index is.
  template <class T>
  task<T> look_up(drive_job<T> job) {
    if (looking_up_.waiting() >= read_queue::max_waiting) co_return too_many_reads();
    CO_TRY(const auto place, co_await looking_up_.enter());
    co_return co_await on_lane<T>(*readers_, std::move(job));
  }

  static error too_many_reads() { return fail(errc::overloaded, "too many reads are waiting for the drive"); }

  /// Enough to keep an SSD busy, and few enough that the order is still the unit's and not the system's.
  static constexpr unsigned user_reads_at_once = 4;
  static constexpr unsigned lookups_at_once = 3;
  /// A disk whose quickest sync takes this long has an arm.
  static constexpr duration dear_sync = 8ms;
  static constexpr uint64_t background_turn_bytes = uint64_t{8} << 20U;

  file_system& disks_;
  drive_report report_;     ///< Of an open drive, only what does not change by itself.
  drive_id last_opened_{};  ///< Whose errors are counted.
  drive_identity spare_identity_;
  uint64_t spare_incarnation_ = 0;
  std::shared_ptr<examined_drive> blank_;  ///< Keeps an empty directory locked.
  std::unique_ptr<drive_store> drive_;
  bool opening_ = true;  ///< Or closing. Requests wait for it.
  bool distrust_index_ = false;
  bool index_was_unreadable_ = false;
  bool renew_logs_ = false;  ///< A write or sync has failed since the logs were begun.
  drive_id left_closed_{};
  std::shared_ptr<call_timer> timer_;
  call_timer::reading calls_;
  instant tested_at_{};
  uint64_t tested_errors_ = 0;
  back_off retries_{15s};
  back_off relapses_{15min};
  bool commits_follow_ = false;  ///< A record was written since the last batch of users' slices.
  bool compacting_ = false;
  bool compacting_records_ = false;
  size_t leases_ = 0;
  instant opened_at_{};
  instant used_at_{};  ///< When it was last written to.
  uint64_t tended_changes_ = 0;
  recent_least quickest_write_;
  precedence background_rank_ = precedence::routine;  ///< Of the latest background write.
  unsigned busy_ticks_ = 0;                           ///< In a row, in which it was written to.
  uint64_t record_batches_ = 0;                       ///< Since the last tick.
  uint64_t compacted_at_ = UINT64_MAX;  ///< The count of changes when compaction last found nothing to do.

  wakeup changed_{*this};
  turnstile path_turn_{*this};
  turnstile::pass last_turn_;  ///< Kept by a unit that stops, so that it looks at its path no more.
  turnstile scrub_turn_{*this};
  turnstile looking_up_{*this, lookups_at_once};
  disk_share share_{*this};
  removal_guard removals_;
  read_queue user_reads_;
  read_queue background_reads_;
  batch_queue<slice_change> slice_queue_;
  batch_queue<slice_change> background_queue_;
  batch_queue<record_change> record_queue_;

  std::unique_ptr<lane> slice_writer_;
  std::unique_ptr<lane> record_writer_;
  std::unique_ptr<lane> readers_;
};

}  // namespace strew
