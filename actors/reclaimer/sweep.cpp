#include "actors/reclaimer/sweep.hpp"

#include <algorithm>

#include "actors/store_access/unit_access.hpp"
#include "codec/erasure.hpp"
#include "messages/unit.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

constexpr uint32_t slices_per_page = 2048;
constexpr uint32_t cells_per_page = 64;
constexpr size_t drives_at_once = 32;
constexpr size_t groups_at_once = 4;
/// Compaction may never be done on a drive under load. At some megabytes a step, this is many terabytes.
constexpr size_t max_compaction_steps = 1'000'000;

struct held_column {
  drive_id drive{};
  strew::column column{};
  std::vector<slice_info> page{};
  bool failed = false;
};

struct column_census {
  std::map<group_id, std::vector<held_column>> by_group;
  bool every_drive = true;
};

std::vector<drive_id> drives_in_reach(const service& self) {
  const auto live = self.node().board().live();
  std::vector<drive_id> drives;
  for (const auto& [id, drive] : live->drives) {
    if (drive.report.condition != drive_condition::blank) drives.push_back(id);
  }
  return drives;
}

/// Every column on every drive, whether or not the map puts it there.
task<column_census> take_census(service& self) {
  column_census census;
  const auto drives = drives_in_reach(self);
  const auto list_one = [&](size_t at) -> task<> {
    const list_columns request{drives[at]};
    const auto listed = co_await ask_drive(self, drives[at], request);
    census.every_drive = census.every_drive && listed.ok();
    if (!listed) co_return done{};
    for (const auto& one : listed->columns) census.by_group[one.column.group].push_back({drives[at], one.column});
    co_return done{};
  };
  CO_OK(co_await for_each_index(drives.size(), drives_at_once, list_one));
  co_return census;
}

/// Sweeps a group's columns in step. Were one far ahead, repair would take what it had removed for damage.
class group_sweep {
public:
  group_sweep(service& self, std::vector<held_column> columns, const std::function<bool(const segment_name&)>& keeps,
              sweep_result& total)
      : self_(self), columns_(std::move(columns)), keeps_(keeps), total_(total) {}

  task<> run(bucket_id bucket, uint64_t horizon) {
    const segment_name end{{bucket, horizon, 0}, 0};
    for (from_ = {{bucket, 0, 0}, 0}; from_ < end && !columns_.empty(); from_ = to_) {
      to_ = end;
      const std::function<task<>(size_t)> list = [&](size_t at) { return list_page(columns_[at], bucket); };
      const std::function<task<>(size_t)> remove = [&](size_t at) { return remove_garbage(columns_[at]); };
      CO_OK(co_await for_each_index(columns_.size(), drives_at_once, list));
      CO_OK(co_await for_each_index(columns_.size(), drives_at_once, remove));
      if (std::erase_if(columns_, [](const held_column& one) { return one.failed; }) > 0) total_.every_drive = false;
    }
    co_return done{};
  }

private:
  task<> list_page(held_column& held, bucket_id bucket) {
    const segment_name end{{bucket, UINT64_MAX, 0}, 0};
    const list_slices request{held.drive, {held.column, from_, 0}, {held.column, end, 0}, slices_per_page};
    auto listed = co_await ask_drive(self_, held.drive, request);
    held.failed = !listed;
    held.page = listed ? std::move(listed->slices) : std::vector<slice_info>();
    // What a node wrote while its clock ran ahead would otherwise stay above every horizon until that time comes.
    if (!held.page.empty()) self_.node().observe(held.page.back().key.segment.blob.stamp);
    if (held.page.size() == slices_per_page) to_ = std::min(to_, held.page.back().key.segment);
    co_return done{};
  }

  task<> remove_garbage(held_column& held) {
    remove_slices request{.drive = held.drive};
    uint64_t bytes = 0;
    for (const auto& slice : held.page) {
      if (slice.key.segment >= to_ || keeps_(slice.key.segment)) continue;
      request.keys.push_back(slice.key);
      bytes += slice_size(slice.segment_size, std::max<unsigned>(slice.key.k, 1));
    }
    if (request.keys.empty()) co_return done{};
    const auto removed = co_await ask_drive(self_, held.drive, std::move(request));
    held.failed = !removed;
    if (removed) total_.removed_bytes += bytes;
    co_return done{};
  }

  service& self_;
  std::vector<held_column> columns_;
  const std::function<bool(const segment_name&)>& keeps_;
  sweep_result& total_;
  segment_name from_, to_;
};

task<> note_buckets_in(service& self, const held_column& held, std::set<bucket_id>& buckets) {
  for (list_cells request{held.drive, held.column, {}, cells_per_page};;) {
    const auto listed = co_await ask_drive(self, held.drive, request);
    if (!listed) co_return done{};
    for (const auto& one : listed->cells) buckets.insert(one.cell.bucket);
    if (listed->cells.size() < cells_per_page) co_return done{};
    request.from = {listed->cells.back().cell.bucket, UINT64_MAX};
  }
}

}  // namespace

task<sweep_result> sweep(service& self, bucket_id bucket, uint64_t horizon,
                         std::function<bool(const segment_name&)> keeps) {
  CO_TRY(auto census, co_await take_census(self));
  sweep_result total{.every_drive = census.every_drive};
  auto next = census.by_group.begin();
  const auto sweep_one = [&](size_t /*group*/) -> task<> {
    group_sweep one(self, std::move((next++)->second), keeps, total);
    co_return co_await one.run(bucket, horizon);
  };
  CO_OK(co_await for_each_index(census.by_group.size(), groups_at_once, sweep_one));
  co_return total;
}

bool all_drives_there(const service& self) {
  const auto known = self.node().board().map();
  const auto live = self.node().board().live();
  return std::ranges::all_of(known->map.drives, [&](const drive_entry& drive) {
    return gone_for_good(drive) || live->takes_writes(drive.id);
  });
}

task<std::set<bucket_id>> buckets_on_drives(service& self) {
  CO_TRY(const auto census, co_await take_census(self));
  std::set<bucket_id> buckets;
  for (const auto& group : census.by_group) {
    const std::function<task<>(size_t)> note = [&](size_t at) {
      return note_buckets_in(self, group.second[at], buckets);
    };
    CO_OK(co_await for_each_index(group.second.size(), drives_at_once, note));
  }
  co_return buckets;
}

task<> compact_drives(service& self) {
  auto drives = drives_in_reach(self);
  std::vector<drive_id> cramped;
  const auto compact_one = [&](size_t at) -> task<> {
    const compact_drive request{drives[at]};
    for (size_t step = 0; step < max_compaction_steps; ++step) {
      const auto compacted = co_await ask_drive(self, drives[at], request);
      if (compacted.is(errc::full)) cramped.push_back(drives[at]);
      if (!compacted || !compacted->more) break;
    }
    co_return done{};
  };
  CO_OK(co_await for_each_index(drives.size(), drives.size(), compact_one));
  // Drives that share a file system may have room for only one at a time.
  drives = std::exchange(cramped, std::vector<drive_id>());
  co_return co_await for_each_index(drives.size(), 1, compact_one);
}

}  // namespace strew
