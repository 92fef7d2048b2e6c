// Both logs against a model, on a disk that dies in the middle of anything.

#include "storage/drive/digest.hpp"
#include "storage/record_member.hpp"
#include "tests/storage/drive/drive_rig.hpp"

namespace strew::test {
namespace {

class crash_run {
public:
  explicit crash_run(uint64_t seed) : rig_(seed, uint64_t{8} << 20U), random_(seed) {}

  void step() {
    const uint64_t fault = random_.below(24);
    if (fault < 4) rig_.disk->inject.steps_to_live = random_.below(fault == 0 ? 12 : 3);
    rig_.disk->inject.syncs_fail = fault == 4;
    rig_.disk->inject.foreign_bytes =
        fault == 5 ? rig_.disk->capacity_bytes() - rig_.disk->used_bytes() - random_.below(20'000) : 0;
    const auto outcome = act();
    rig_.disk->inject = {};
    if (outcome.is(errc::full) && rig_.drive->health().writable()) {
      check();
    } else if (!outcome || rig_.disk->take_death() || !rig_.drive->health().writable() || fault == 6) {
      crash();
    }
  }

  void finish() {
    crash();
    must(rig_.drive.compact_fully());
    check();
    CHECK(must(rig_.drive.scrub()) == 0);
    uint64_t live = 0;
    for (const uint64_t number : slices_) live += size_for(number) + 1000;
    CHECK(rig_.disk->used_bytes() < (live * 5 / 4) + 500'000);
  }

  const fake_disk::counts& seen() const { return rig_.disk->seen; }

private:
  static constexpr uint64_t slice_numbers = 40;
  static constexpr uint64_t lineages = 3;

  static size_t size_for(uint64_t number) { return mix(number) % (number % 10 == 0 ? 200'000 : 9000); }
  static size_t size_for(const revision& which) { return mix(which.sequence) % 6000; }

  result<> act() {
    const uint64_t kind = random_.below(10);
    if (kind < 4) return change_slices();
    if (kind < 7) return change_record();
    if (kind == 7) return random_.below(4) == 0 ? rig_.drive->records().compact(0) : rig_.drive->records().recycle(0);
    if (kind == 8) {
      tombstones_dropped_ = tombstones_dropped_ || rig_.disk->inject.foreign_bytes > 0;
      TRY_OK(rig_.drive->slices().compact(true));
      return done{};
    }
    TRY_OK(rig_.drive->records().tend());
    for (uint64_t ticks = random_.below(12); ticks > 0; --ticks) TRY_OK(rig_.drive->tend());
    return done{};
  }

  result<> change_slices() {
    std::set<uint64_t> numbers;
    for (uint64_t count = 1 + random_.below(4); count > 0; --count) numbers.insert(random_.below(slice_numbers));
    std::vector<slice_change> changes;
    for (const uint64_t number : numbers) {
      if (random_.below(5) < 2) {
        changes.emplace_back(remove_slices{.keys = {numbered_key(number)}});
      } else {
        changes.emplace_back(numbered_slice(number, size_for(number)));
      }
    }
    const auto outcomes = rig_.drive->slices().apply(changes);
    result<> worst = done{};
    size_t i = 0;
    for (const uint64_t number : numbers) {
      if (outcomes[i] && std::holds_alternative<put_slice>(changes[i])) slices_.insert(number);
      if (outcomes[i] && std::holds_alternative<remove_slices>(changes[i])) slices_.erase(number);
      if (!outcomes[i] && !outcomes[i].is(errc::full)) unsure_slices_.insert(number);
      if (!outcomes[i] && (worst || worst.is(errc::full))) worst = outcomes[i];
      ++i;
    }
    return worst;
  }

  result<> change_record() {
    const uint64_t lineage = random_.below(lineages);
    const auto record = drive_rig::record(lineage);
    auto next = records_[lineage];
    const epoch some{std::max<uint64_t>(next.promised.round + random_.below(3), 2) - 1, 1};
    const revision floor = next.held.empty() ? revision{} : next.held[random_.below(next.held.size())].revision;
    const revision which{some, ++sequence_};
    record_change change = drive_rig::revision_of(record, which, size_for(which), floor);
    if (const uint64_t kind = random_.below(5); kind == 0) {
      change = fence_record{record, 0, some};
      promise_epoch(next, some);
    } else if (kind == 1) {
      change = raise_floor{record, 0, floor};
      lift_floor(next, floor);
    } else {
      accept_write(next, std::get<write_record>(change).value, floor);
    }
    auto outcome = rig_.drive.change(change);
    if (outcome) records_[lineage] = next;
    if (!outcome && !outcome.is(errc::full)) unsure_records_[lineage] = next;
    return outcome;
  }

  /// Also during recovery, again and again.
  void crash() {
    do {
      (rig_.disk.get()->*(random_.below(2) == 0 ? &fake_disk::cut_power : &fake_disk::kill_process))();
      if (random_.below(8) == 0) rig_.disk->erase(index_name);
      if (random_.below(8) == 0) rig_.disk->inject.index_damaged = rig_.disk->name_like(index_name).has_value();
      const uint64_t rebuilds = seen().index_rebuilds + (rig_.disk->inject.index_damaged ? 1 : 0);
      if (random_.below(3) == 0) rig_.disk->inject.steps_to_live = random_.below(6);
      rig_.disk->take_death();
      const auto opened = rig_.drive.reopen();
      REQUIRE(seen().index_rebuilds <= rebuilds);
      if (opened) break;
      REQUIRE(rig_.disk->take_death());
    } while (true);
    rig_.disk->inject = {};
    check();
  }

  /// What was in doubt is settled by what the drive now shows: from here on it must stay so.
  void check() {
    REQUIRE(rig_.drive->records().incarnation() == first_incarnation);
    std::set<uint64_t> held;
    std::map<column, digest> digests;
    for (const auto& info : rig_.drive.slices()) {
      const uint64_t number = info.key.segment.blob.salt;
      held.insert(number);
      REQUIRE(must(rig_.drive.get(number)) == numbered_slice(number, size_for(number)).bytes);
      auto& sum = digests[info.key.column];
      sum = {sum.count + 1, sum.bytes + size_for(number), sum.hash ^ digest_hash(info.key)};
    }
    check_digests(digests);
    for (uint64_t number = 0; number < slice_numbers; ++number) {
      CAPTURE(number);
      if (unsure_slices_.contains(number) || (tombstones_dropped_ && held.contains(number))) continue;
      REQUIRE(held.contains(number) == slices_.contains(number));
    }
    slices_ = held;
    unsure_slices_.clear();
    for (uint64_t lineage = 0; lineage < lineages; ++lineage) check_record(lineage);
    unsure_records_.clear();
  }

  void check_digests(const std::map<column, digest>& expected) {
    const auto columns = rig_.drive->slices().columns();
    REQUIRE(columns.size() == expected.size());
    for (const auto& one : columns) {
      REQUIRE(one.good == expected.at(one.column));
      digest sum;
      for (const auto& cell : must(rig_.drive->slices().cells(one.column, {}, 100))) {
        sum = {sum.count + cell.good.count, sum.bytes + cell.good.bytes, sum.hash ^ cell.good.hash};
      }
      REQUIRE(sum == one.good);
    }
  }

  void check_record(uint64_t lineage) {
    const auto record = drive_rig::record(lineage);
    auto status = must(rig_.drive.status(record));
    for (auto& one : status.held) {
      REQUIRE(one == drive_rig::revision_of(record, one.revision, size_for(one.revision)).value);
      one.slice = {};
    }
    const auto unsure = unsure_records_.find(lineage);
    if (unsure != unsure_records_.end() && unsure->second == status) records_[lineage] = status;
    REQUIRE(status == records_[lineage]);
  }

  fake_drive rig_;
  random_source random_;
  std::set<uint64_t> slices_;
  std::set<uint64_t> unsure_slices_;
  std::map<uint64_t, record_status> records_;
  std::map<uint64_t, record_status> unsure_records_;
  uint64_t sequence_ = 0;
  bool tombstones_dropped_ = false;  ///< Compaction may, on a disk with no room at all.
};

}  // namespace

TEST_CASE("through crashes and compaction a drive keeps all it acknowledged, and shows nothing partial") {
  fake_disk::counts total;
  for (uint64_t seed = 1; seed <= 40; ++seed) {
    CAPTURE(seed);
    crash_run run(seed);
    for (int step = 0; step < 200; ++step) run.step();
    run.finish();
    total.torn_files += run.seen().torn_files;
    total.lost_names += run.seen().lost_names;
    total.failed_syncs += run.seen().failed_syncs;
    total.refused_for_space += run.seen().refused_for_space;
    total.index_rebuilds += run.seen().index_rebuilds;
  }
  CHECK(std::min({total.torn_files, total.lost_names, total.failed_syncs, total.refused_for_space,
                  total.index_rebuilds}) > 10);
}

TEST_CASE("a removed slice stays removed through compaction and a rebuilt index") {
  fake_drive rig;
  for (uint64_t number = 1; number <= 60; ++number) must(rig.drive.put(number, 20'000));
  must(rig.drive.remove({1}));
  for (uint64_t round = 0; round < 3; ++round) {
    must(rig.drive.put(100, 400'000));
    must(rig.drive.remove({100}));
    must(rig.drive->slices().compact(false));
    while (must(rig.drive->slices().compact(true)) && rig.disk->name_like("extent-00000001")) {
    }
  }
  rig.disk->erase(index_name);
  must(rig.drive.reopen());
  CHECK(rig.drive.get(1).is(errc::not_found));
  CHECK(rig.drive.slices().size() == 59);
}

}  // namespace strew::test
