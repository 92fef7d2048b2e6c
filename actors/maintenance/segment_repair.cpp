// Brings one segment to the slices that its group calls for.
//
// Why repair cannot make things worse: it plans from what the drives hold now, not from the task. What it codes is
// checked against the segment's own checksum. It writes before it removes, in separate steps, and removes a slice only
// after those that replace it have been read back from their disks. A removal names the layout that it went by, and a
// unit refuses it if a repair under a later layout may rely on that slice.

#include "actors/maintenance/segment_repair.hpp"

#include <algorithm>
#include <set>

#include "actors/store_access/unit_access.hpp"
#include "storage/repair/rebuild.hpp"
#include "storage/repair/repair_list.hpp"

namespace strew {
namespace {

/// Writing, removing, and once more each for damage that only shows when a slice is read.
constexpr unsigned max_repair_steps = 4;

precedence precedence_of(const repair_class& kind) {
  if (endangered(kind)) return precedence::urgent;
  return kind.deficit > 0 ? precedence::repair : precedence::routine;
}

error failure_at(drive_id drive, const error& why) {
  return fail(why.code, fmt::format("drive {}: {}", to_string(drive), why.message));
}

template <class T>
result<> first_failure(const std::vector<result<T>>& outcomes) {
  for (const auto& outcome : outcomes) TRY_OK(outcome);
  return done{};
}

/// The slice is marked, or gone, so a new look leads to a better plan.
bool calls_for_new_plan(const result<>& outcome) {
  return outcome.is(errc::corrupt) || outcome.is(errc::not_found) || outcome.is(errc::conflict);
}

}  // namespace

segment_repair::segment_repair(service& self, erasure_coder& coder, const carry_out& request)
    : self_(self), coder_(coder), task_(request.item), rank_(precedence_of(task_.kind)) {}

task<> segment_repair::run() {
  result<> outcome = done{};
  for (unsigned step = 0; step < max_repair_steps; ++step) {
    CO_TRY(auto known, co_await recent_map(self_));
    const sight seen(self_, std::move(known));
    if (raw(task_.group) >= seen.map().groups.size() || !seen.known->names.needs_blobs_of(task_.segment.blob.bucket))
      break;
    const group_layout group(seen.map(), task_.group, seen.drives);
    CO_TRY(const auto slices, co_await find_all(group));
    if (slices.empty()) co_return done{};
    const segment_plan plan = plan_segment(group, slices);
    if (!plan.has_work()) co_return done{};

    const bool writes = !plan.copies.empty() || !plan.rebuilds.empty();
    auto work = writes ? write_lacking(group, plan) : remove_surplus(group, plan);
    outcome = co_await std::move(work);
    if (!outcome && !calls_for_new_plan(outcome)) break;
    const auto same_revision = [&](const held_slice& slice) { return slice.info.key.k == plan.k; };
    const bool leaves_surplus = !task_.elsewhere.empty() || !std::ranges::all_of(slices, same_revision);
    if (outcome && !(writes && leaves_surplus)) break;
  }
  co_return outcome;
}

task<std::vector<held_slice>> segment_repair::find_all(const group_layout& group) {
  std::set<drive_id> drives(group.drives.begin(), group.drives.end());
  drives.insert(task_.elsewhere.begin(), task_.elsewhere.end());
  std::erase_if(drives, [&](drive_id drive) { return !group.view->readable(drive); });
  std::vector<task<find_slices::reply>> asked;
  for (const drive_id drive : drives) {
    asked.push_back(ask_drive(self_, drive, find_slices{drive, task_.group, task_.segment, false, precedence::repair}));
  }
  CO_TRY(const auto answers, co_await await_each(std::move(asked)));
  std::vector<held_slice> slices;
  auto answer = answers.begin();
  for (const drive_id drive : drives) {
    // One drive that fails to answer must not keep the others from being mended.
    if (const auto& found = *answer++) {
      for (const slice_info& info : found->slices) slices.push_back({drive, info});
    }
  }
  co_return slices;
}

task<> segment_repair::write_lacking(const group_layout& group, const segment_plan& plan) {
  std::vector<task<>> writes;
  for (const held_slice& stray : plan.copies) writes.push_back(copy_slice(group, stray));
  if (!plan.rebuilds.empty()) writes.push_back(rebuild(group, plan));
  CO_TRY(const auto outcomes, co_await await_each(std::move(writes)));
  co_return first_failure(outcomes);
}

task<> segment_repair::copy_slice(const group_layout& group, held_slice stray) {
  CO_TRY(auto bytes, co_await fetch(stray));
  co_return co_await store(group, stray.info, std::move(bytes));
}

task<> segment_repair::rebuild(const group_layout& group, const segment_plan& plan) {
  auto slices = co_await code_from_sources(plan, std::nullopt);
  // A slice can be wrong though its own checksums hold, if it was wrong when they were made.
  const size_t k = plan.sources.front().info.key.k;
  for (size_t shunned = 0; slices.is(errc::corrupt) && plan.sources.size() > k && shunned < k; ++shunned) {
    slices = co_await code_from_sources(plan, shunned);
  }
  if (!slices) co_return slices.error();

  std::vector<task<>> writes;
  for (size_t position = 0; position < plan.rebuilds.size(); ++position) {
    slice_info info = plan.sources.front().info;
    info.key.column.index = static_cast<uint8_t>(plan.rebuilds[position]);
    info.key.k = static_cast<uint8_t>(plan.k);
    info.m = static_cast<uint8_t>(std::max(group.shape.width(), plan.k) - plan.k);
    writes.push_back(store(group, info, (*slices)[position], plan.from_reserve));
  }
  CO_TRY(const auto outcomes, co_await await_each(std::move(writes)));
  co_return first_failure(outcomes);
}

task<std::vector<buffer>> segment_repair::code_from_sources(const segment_plan& plan, std::optional<size_t> shunned) {
  const size_t k = plan.sources.front().info.key.k;
  slice_set have;
  const slice_info* described = nullptr;
  error last_failure = fail(errc::not_found, "too few slices of a segment can be read");
  for (size_t next = 0; have.size() < k;) {
    std::vector<const held_slice*> wanted;
    std::vector<task<buffer>> reads;
    for (; next < plan.sources.size() && have.size() + wanted.size() < k; ++next) {
      if (next == shunned) continue;
      wanted.push_back(&plan.sources[next]);
      reads.push_back(fetch(plan.sources[next]));
    }
    if (have.size() + wanted.size() < k) co_return last_failure;
    CO_TRY(auto outcomes, co_await await_each(std::move(reads)));
    for (size_t position = 0; position < wanted.size(); ++position) {
      if (outcomes[position]) {
        described = &wanted[position]->info;
        have.emplace(described->key.column.index, std::move(*outcomes[position]));
      } else {
        last_failure = outcomes[position].error();
      }
    }
  }
  INVARIANT(described != nullptr);
  co_return rebuild_slices(coder_, *described, have, plan.k, plan.rebuilds);
}

task<> segment_repair::remove_surplus(const group_layout& group, const segment_plan& plan) {
  INVARIANT(plan.copies.empty() && plan.rebuilds.empty());
  std::vector<task<>> checks;
  for (const held_slice& replacement : plan.replacements) checks.push_back(verify_slice(replacement, group.version));
  CO_TRY(const auto checked, co_await await_each(std::move(checks)));
  CO_OK(first_failure(checked));
  CO_TRY(const auto known, co_await verified_map(self_));
  if (known->map.layout_version != group.version) {
    co_return fail(errc::conflict, "the layout changed while a segment was being repaired");
  }

  std::map<drive_id, remove_slices> requests;
  for (const held_slice& slice : plan.surplus) requests[slice.drive].keys.push_back(slice.info.key);
  std::vector<task<remove_slices::reply>> removals;
  for (auto& [drive, request] : requests) {
    request.drive = drive;
    request.surplus = true;
    request.layout = group.version;
    removals.push_back(ask_drive(self_, drive, std::move(request)));
  }
  CO_TRY(const auto removed, co_await await_each(std::move(removals)));
  co_return first_failure(removed);
}

task<> segment_repair::verify_slice(held_slice slice, uint64_t layout) {
  const find_slices request{.drive = slice.drive,
                            .group = task_.group,
                            .segment = task_.segment,
                            .verify = true,
                            .precedence = rank_,
                            .layout = layout};
  const auto found = co_await ask_drive(self_, slice.drive, request);
  if (!found) co_return failure_at(slice.drive, found.error());
  for (const slice_info& info : found->slices) {
    if (info.key == slice.info.key && !info.corrupt) co_return done{};
  }
  co_return failure_at(slice.drive, fail(errc::corrupt, "a slice did not read back"));
}

task<buffer> segment_repair::fetch(held_slice slice) {
  const get_slice request{.drive = slice.drive, .key = slice.info.key, .length = UINT32_MAX, .precedence = rank_};
  auto read = co_await ask_drive(self_, slice.drive, request);
  if (!read) co_return failure_at(slice.drive, read.error());
  read_bytes_ += read->bytes.size();
  co_return std::move(read->bytes);
}

task<> segment_repair::store(const group_layout& group, slice_info info, buffer bytes, bool from_reserve) {
  const drive_id drive = group.drive_for(info.key.column.index);
  const size_t size = bytes.size();
  put_slice request{.drive = drive, .info = info, .bytes = std::move(bytes), .precedence = rank_};
  if (from_reserve) request.claim = space_claim::deleting;
  const auto stored = co_await ask_drive(self_, drive, std::move(request));
  if (!stored) co_return failure_at(drive, stored.error());
  written_bytes_ += size;
  co_return done{};
}

}  // namespace strew
