#include "actors/reclaimer/reclaimer.hpp"

#include <algorithm>

#include "actors/framework/waiting.hpp"
#include "actors/reclaimer/pressure.hpp"
#include "actors/reclaimer/references.hpp"
#include "actors/reclaimer/round.hpp"
#include "actors/store_access/bucket_removal.hpp"
#include "actors/store_access/losses.hpp"
#include "messages/reclaim.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

constexpr duration tick = 2s;
constexpr duration pause_between_passes = 15s;
/// Measuring reads the journal, which wakes disks.
constexpr duration longest_recheck = 6h;
/// Buckets that nobody has touched are looked at a few at a time.
constexpr size_t measures_per_tick = 8;
constexpr duration look_for_checkups_every = 30s;
/// A trim in steps of the smallest size gets through a journal of the largest in far fewer.
constexpr int max_trim_steps = 100'000;
constexpr int max_repack_rounds = 16;
constexpr size_t max_failures = 100;
constexpr size_t measures_at_once = 16;

class reclaimer final : public service_as<role::reclaimer> {
public:
  explicit reclaimer(node_context& node) : service_as(node), asked_(*this) {
    handle(&reclaimer::on_note_garbage, &reclaimer::on_start_reclaim, &reclaimer::on_describe_reclaim,
           &reclaimer::on_find_references, &reclaimer::on_find_losses, &reclaimer::on_make_room,
           &reclaimer::on_ask_pressure);
  }

private:
  struct watched_bucket {
    bucket_space space{};
    uint64_t period = 0;  ///< The history period that `space` was measured under.
    uint64_t orphaned = 0;
    std::optional<instant> measured{};
    std::optional<instant> passed{};
    bool changed = false;
    bool relative_gone = false;
    wall_time found_empty_at = 0;  ///< By a checkup, which then had no need of a pass.
    uint64_t passes = 0;
    bool helped = false;  ///< The last of them freed or folded something.
  };

  void on_start() override {
    keep_running("reclaiming", [this] { return run(); });
  }

  task<note_garbage::reply> on_note_garbage(note_garbage request) {
    if (const auto known = node().board().map(); known && known->find(request.bucket) != nullptr) {
      watched_[request.bucket].changed = true;
      watched_[request.bucket].orphaned += request.orphaned;
      watched_[request.bucket].relative_gone |= request.relative_gone;
      if (request.refused > 0) pressure_.note_refusal(request.bucket, request.refused);
    }
    co_return note_garbage::reply{};
  }

  task<start_reclaim::reply> on_start_reclaim(start_reclaim /*request*/) {
    // Stamps rise across restarts, so one who waits can tell a pass that was lost from one that is over.
    wanted_pass_ = node().stamp();
    asked_.notify();
    co_return start_reclaim::reply{wanted_pass_};
  }

  task<describe_reclaim::reply> on_describe_reclaim(describe_reclaim request) {
    auto reply = report_;
    reply.running = wanted_pass_ > report_.finished_pass;
    reply.warning = pressure_.warning();
    const auto known = node().board().map();
    if (!request.with_space || !known) co_return reply;
    const auto mine = my_buckets(*known);
    const auto add_one = [&](size_t at) -> task<> {
      const auto seen = watched_[mine[at]->id];
      // Changes are noted at most every few seconds, so one may be on its way.
      const bool moving = seen.measured && (seen.space.history > 0 || now() - *seen.measured < 3 * tick);
      if (moving || needs_measuring(seen, *mine[at])) (void)co_await measure(*mine[at]);
      const auto& watched = watched_[mine[at]->id];
      // All that a deleted bucket has left is history, its open uploads too.
      const uint64_t live = mine[at]->deleted == 0 ? watched.space.live : 0;
      const uint64_t history = watched.space.history + watched.space.live - live;
      reply.live_bytes += live;
      reply.history_bytes += history;
      if (request.with_buckets && watched.measured)
        reply.buckets.push_back({mine[at]->id, watched.space.objects, live, history});
      reply.reclaimable_bytes += watched.space.reclaimable + watched.orphaned;
      co_return done{};
    };
    if (node().board().obstacle().empty()) CO_OK(co_await for_each_index(mine.size(), measures_at_once, add_one));
    co_return reply;
  }

  task<find_references::reply> on_find_references(find_references request) {
    return references_to(*this, cache_, std::move(request));
  }

  task<find_losses::reply> on_find_losses(find_losses request) {
    node_cache cache(size_t{1} << 20U);  // the usual one may remember what is lost
    bucket_reader bucket(*this, request.bucket, cache);
    std::function head = [&bucket] { return bucket.verified_head(); };
    co_return co_await find_losses_in(*this, bucket.store(), std::move(head), std::move(request));
  }

  task<ask_pressure::reply> on_ask_pressure(ask_pressure /*request*/) { co_return pressure_.describe(); }

  /// All who ask before a pass ends share it.
  task<make_room::reply> on_make_room(make_room request) {
    const uint64_t passes = watched_[request.bucket].passes;
    CO_TRY(const auto turn, co_await passing_.enter());
    if (const auto& last = watched_[request.bucket]; last.passes != passes && last.helped)
      co_return make_room::reply{true};
    CO_TRY(const auto known, co_await verified_map(*this));
    const bucket_entry* entry = known->find(request.bucket);
    if (entry == nullptr) co_return make_room::reply{true};  // the catalog will say so
    auto cutoff = cutoff_of(*entry);
    if (!entry->history_is_set) {
      CO_OK(co_await measure(*entry));
      CO_TRY(cutoff, co_await cutoff_to_yield(*entry, (watched_[entry->id].space.unexpired / 2) + 1));
    }
    CO_OK(co_await pass_once(*entry, cutoff, false));
    CO_OK(co_await compact_drives(*this));
    const auto& watched = watched_[entry->id];
    co_return make_room::reply{watched.helped || (!entry->history_is_set && watched.space.unexpired > 0)};
  }

  task<> run() {
    while (true) {
      if (wanted_pass_ <= report_.finished_pass) (void)co_await asked_.wait(now() + tick);
      if (wanted_pass_ > report_.finished_pass) {
        CO_OK(co_await thorough_pass());
      } else if (node().board().obstacle().empty()) {
        const auto worked = co_await routine_work();
        if (!worked) log().debug("reclaiming will be tried again: {}", worked.error().message);
      }
    }
  }

  bool is_mine(bucket_id bucket) const { return node().board().live()->responsible_for(raw(bucket)) == node().id(); }

  std::vector<const bucket_entry*> my_buckets(const known_map& known) const {
    std::vector<const bucket_entry*> mine;
    for (const bucket_entry& bucket : known.names.buckets()) {
      if (is_mine(bucket.id)) mine.push_back(&bucket);
    }
    return mine;
  }

  bool needs_measuring(const watched_bucket& watched, const bucket_entry& bucket) const {
    if (!watched.measured || watched.changed || watched.period != history_seconds(bucket)) return true;
    const auto period = std::chrono::seconds(std::min<uint64_t>(watched.period, UINT32_MAX));
    return watched.space.unexpired > 0 &&
           now() - *watched.measured >= std::clamp<duration>(period / (period > 1h ? 4 : 16), tick, longest_recheck);
  }

  wall_time cutoff_of(const bucket_entry& bucket) const { return usual_terms(node(), bucket).cutoff; }

  task<wall_time> cutoff_to_yield(const bucket_entry& entry, uint64_t bytes) {
    bucket_reader bucket(*this, entry.id, cache_);
    CO_TRY(const auto head, co_await bucket.verified_head());
    co_return co_await yielding_cutoff(history_reader(bucket.store(), head), cutoff_of(entry), bytes);
  }

  task<> measure(const bucket_entry& entry) {
    watched_[entry.id].changed = false;
    watched_[entry.id].measured.reset();
    bucket_reader bucket(*this, entry.id, cache_);
    CO_TRY(const auto head, co_await bucket.verified_head());
    history_reader history(bucket.store(), head);
    CO_TRY(const auto oldest, co_await history.mark_at(cutoff_of(entry)));
    auto& watched = watched_[entry.id];
    const wall_time found_empty = watched.found_empty_at;
    watched.space = space_of(*head, oldest);
    watched.space.passed_at = std::max({watched.space.passed_at, entry.created, found_empty});
    pressure_.note_size(entry, watched.space);
    watched.period = history_seconds(entry);
    watched.measured = now();
    co_return done{};
  }

  void look_for_crashes() {
    const auto live = node().board().live();
    std::set<drive_id> drives;
    for (const auto& [id, drive] : live->drives) {
      if (drive.report.interrupted) drives.insert(id);
    }
    if (!std::ranges::includes(interrupted_, drives)) crashed_at_ = wall();
    interrupted_ = std::move(drives);
  }

  /// Passes over the buckets that are due. Each head says when its last pass was, so a restart repeats none.
  task<> checkup(const known_map& known) {
    const bool all_there = all_drives_there(*this);
    auto due = my_buckets(known);
    std::erase_if(due, [&](const bucket_entry* entry) {
      const auto& watched = watched_[entry->id];
      return !watched.measured || !is_due_a_checkup(watched.space, wall(), crashed_at_, all_there);
    });
    if (due.empty()) co_return done{};
    const wall_time began = wall();
    CO_TRY(const auto stored, co_await buckets_on_drives(*this));
    result<> last = done{};
    std::set<bucket_id> passed_families;
    for (const bucket_entry* entry : due) {
      if (wanted_pass_ > report_.finished_pass) break;
      if (!passed_families.insert(family_of(*entry)).second) continue;
      if (!stored.contains(family_of(*entry))) {
        watched_[entry->id].space.passed_at = watched_[entry->id].found_empty_at = began;
        continue;
      }
      const auto passed = co_await pass_over(*entry, cutoff_of(*entry), false);
      if (!passed && !passed.is(errc::no_such_bucket)) last = passed;
    }
    co_return last;
  }

  task<> routine_work() {
    const auto known = node().board().map();
    look_for_crashes();
    pressure_.look_at_drives(known->map);
    const auto wanted = [&](bucket_id bucket) { return known->find(bucket) != nullptr && is_mine(bucket); };
    for (const auto& [bucket, watched] : watched_) {
      const auto heir = node().board().live()->responsible_for(raw(bucket));
      if ((watched.orphaned > 0 || watched.relative_gone) && heir && *heir != node().id()) {
        tell(address_of<role::reclaimer>{*heir},
             note_garbage{.bucket = bucket, .orphaned = watched.orphaned, .relative_gone = watched.relative_gone});
      }
    }
    std::erase_if(watched_, [&](const auto& one) { return !wanted(one.first); });
    pressure_.keep_only(wanted);
    if (now() >= checkup_at_) {
      checkup_at_ = now() + longest_recheck;
      CO_OK(co_await checkup(*known));
      checkup_at_ = now() + look_for_checkups_every;
    }
    size_t untouched = 0;
    const auto mine = my_buckets(*known);
    for (const auto* entry : mine) {
      const auto watched = watched_[entry->id];
      if (!watched.measured && !watched.changed && ++untouched > measures_per_tick) continue;
      const auto tended = co_await tend(*entry);
      if (!tended) log().debug("bucket {} will be reclaimed later: {}", entry->name, tended.error().message);
    }
    if (const auto relieved = co_await yield_history(); !relieved) {
      log().debug("history will be given up later: {}", relieved.error().message);
    }
    if (now() < deleted_due_ || gone_families(*known).empty()) co_return done{};
    deleted_due_ = now() + pause_between_passes;
    co_return co_await reclaim_deleted_buckets();
  }

  /// A bucket's ID stays listed as removed for as long as it names the blobs of any fork.
  static std::vector<bucket_id> gone_families(const known_map& known) {
    auto gone = known.names.removed_buckets();
    std::erase_if(gone, [&](bucket_id id) { return known.names.needs_blobs_of(id); });
    return gone;
  }

  bool has_expired(const bucket_entry& entry) const {
    return entry.deleted != 0 && node().expiring_time() > kept_until(entry);
  }

  /// After `strew recover` the registry may be older than the head, and the bucket in use.
  task<> give_up(const bucket_entry& entry) {
    bucket_reader bucket(*this, entry.id, cache_);
    CO_TRY(const auto head, co_await bucket.verified_head());
    if (!head->closed || head->revivals != entry.revivals) co_return done{};
    co_return co_await remove_deleted(*this, entry.id, entry.revivals);
  }

  task<> tend(const bucket_entry& entry) {
    if (has_expired(entry)) co_return co_await give_up(entry);
    if (needs_measuring(watched_[entry.id], entry)) CO_OK(co_await measure(entry));
    const auto watched = watched_[entry.id];
    const bool crowded = pressure_.crowded();
    if (!crowded && watched.passed && now() - *watched.passed < pause_between_passes) co_return done{};
    if (!watched.relative_gone && !worth_a_pass(watched.space, watched.orphaned, crowded)) co_return done{};
    CO_OK(co_await pass_over(entry, cutoff_of(entry), false));
    if (crowded) CO_OK(co_await await_freed_room());
    co_return done{};
  }

  task<> yield_history() {
    CO_TRY(auto demand, co_await pressure_.next_demand());
    if (!demand) co_return done{};
    // Slices that repair has moved away take their room until they are compacted.
    CO_OK(co_await await_freed_room());
    CO_TRY(demand, co_await pressure_.next_demand());
    const auto known = node().board().map();
    const bucket_entry* entry = demand ? known->find(demand->bucket) : nullptr;
    if (entry == nullptr || entry->history_is_set) co_return done{};
    CO_TRY(const auto cutoff, co_await cutoff_to_yield(*entry, demand->bytes));
    CO_OK(co_await pass_over(*entry, cutoff, false));
    pressure_.note_yield(*demand);
    co_return co_await await_freed_room();
  }

  /// Lets the drives report the room that a pass has made, before more history is given up.
  task<> await_freed_room() {
    CO_OK(co_await compact_drives(*this));
    CO_OK(co_await sleep(tick / 2));
    pressure_.look_at_drives(node().board().map()->map);
    co_return done{};
  }

  /// The caller holds the turn for passing.
  task<pass_result> pass_once(const bucket_entry& entry, wall_time cutoff, bool thorough) {
    bucket_reader bucket(*this, entry.id, cache_);
    const uint64_t orphaned = watched_[entry.id].orphaned;
    const begin_reclaim terms{0, cutoff, entry.history_is_set, entry.history_seconds};
    watched_[entry.id].passed = now();
    const bool relative_gone = std::exchange(watched_[entry.id].relative_gone, false);
    const auto passed = co_await reclaim_bucket(bucket, terms, thorough);
    if (!passed) watched_[entry.id].relative_gone |= relative_gone;
    CO_TRY(const auto outcome, passed);
    if (thorough) report_.removed_bytes += outcome.removed_bytes;
    auto& watched = watched_[entry.id];
    watched.orphaned -= std::min(watched.orphaned, orphaned);
    watched.changed = true;
    watched.space.passed_at = wall();
    watched.passed = now();
    watched.helped = outcome.trimmed || outcome.removed_bytes > 0;
    ++watched.passes;
    co_return outcome;
  }

  task<> pass_over(const bucket_entry& entry, wall_time cutoff, bool thorough) {
    for (int steps = 0, repacks = 0; steps < max_trim_steps && repacks < max_repack_rounds; ++steps) {
      CO_TRY(const auto turn, co_await passing_.enter());
      CO_TRY(const auto outcome, co_await pass_once(entry, cutoff, thorough));
      // Where history is kept, it holds the old packs for a while yet.
      const bool repacked = outcome.repacked && history_seconds(entry) == 0;
      if (!outcome.more && !repacked) break;
      if (repacked) ++repacks;
      if (outcome.more || pressure_.crowded()) CO_OK(co_await compact_drives(*this));
    }
    co_return done{};
  }

  /// Goes on past a bucket that fails, and yields the last failure.
  task<> pass_over_all() {
    // In this order, because the map names a bucket before any slice of it is written.
    CO_TRY(const auto stored, co_await buckets_on_drives(*this));
    CO_OK(co_await verified_map(*this));
    std::vector<bucket_id> mine;
    std::ranges::copy_if(stored, std::back_inserter(mine), [&](bucket_id bucket) { return is_mine(bucket); });
    result<> last = done{};
    for (size_t at = 0; at < mine.size(); ++at) {
      report_.buckets_left = mine.size() - at;
      const auto before = node().board().map();
      for (const bucket_entry* member : before->names.family(mine[at])) {
        if (has_expired(*member)) std::ignore = co_await give_up(*member);
      }
      const auto latest = node().board().map();
      if (const auto family = latest->names.family(mine[at]); !family.empty()) {
        // It goes on while repacking frees anything, which it does at once only where no history is kept.
        const auto* entry = std::ranges::min(family, {}, [](const bucket_entry* one) { return history_seconds(*one); });
        const auto passed = co_await pass_over(*entry, cutoff_of(*entry), true);
        if (passed || passed.is(errc::no_such_bucket)) continue;
        last = fail(passed.error().code, fmt::format("bucket {}: {}", entry->name, passed.error().message));
        if (report_.failures.size() < max_failures) report_.failures.push_back(last.error().message);
      } else {
        // Only on request: after `strew recover`, these may be all that is left of a bucket that the map has lost.
        CO_TRY(const auto swept, co_await reclaim_deleted_bucket(*this, mine[at]));
        report_.removed_bytes += swept.removed_bytes;
      }
    }
    co_return last;
  }

  /// A deleted bucket stays listed until every drive has been swept of it.
  task<> reclaim_deleted_buckets() {
    CO_TRY(const auto known, co_await verified_map(*this));
    const auto live = node().board().live();
    const bool all_there = std::ranges::all_of(known->map.drives, [&](const drive_entry& drive) {
      return drive.state == drive_state::abandoned || live->writable(drive.id);
    });
    std::set<bucket_id> gone;
    for (const auto bucket : gone_families(*known)) {
      if (!is_mine(bucket) || (!all_there && swept_for_now_.contains(bucket))) continue;
      CO_TRY(const auto swept, co_await reclaim_deleted_bucket(*this, bucket));
      if (swept.every_drive) (all_there ? gone : swept_for_now_).insert(bucket);
    }
    if (gone.empty()) co_return done{};
    swept_for_now_.clear();
    const registry_editor forget = [&](const known_map& latest) {
      registry_page edit;
      std::ranges::copy_if(gone, std::back_inserter(edit.forgotten_buckets),
                           [&](bucket_id bucket) { return latest.names.is_removed(bucket); });
      return edit;
    };
    co_return co_await change_registry(*this, forget);
  }

  task<> thorough_pass() {
    const uint64_t pass = wanted_pass_;
    report_ = {.finished_pass = report_.finished_pass};
    const auto passed = co_await pass_over_all();
    if (!passed && report_.failures.empty()) report_.failures.push_back(passed.error().message);
    CO_OK(co_await compact_drives(*this));
    report_.buckets_left = 0;
    report_.finished_pass = pass;
    co_return done{};
  }

  /// Its own, for inner nodes. A walk that found the catalogs' leaves in memory would never let other actors run.
  node_cache cache_{size_t{4} << 20U};
  wakeup asked_;
  std::map<bucket_id, watched_bucket> watched_;
  std::set<drive_id> interrupted_;
  wall_time crashed_at_ = 0;
  std::set<bucket_id> swept_for_now_;  ///< Deleted buckets that only drives out of reach still have.
  space_pressure pressure_{*this};
  turnstile passing_{*this};  ///< One pass at a time, since each may draw on the reserve.
  instant checkup_at_;
  instant deleted_due_;
  uint64_t wanted_pass_ = 0;
  describe_reclaim::reply report_;
};

}  // namespace

std::unique_ptr<service> make_reclaimer(node_context& node) {
  return std::make_unique<reclaimer>(node);
}

}  // namespace strew
