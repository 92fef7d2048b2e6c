#include "actors/monitor/segment_survey.hpp"

#include "actors/store_access/map_access.hpp"
#include "actors/store_access/unit_access.hpp"
#include "storage/drive/digest.hpp"
#include "storage/repair/store_status.hpp"

namespace strew {
namespace {

constexpr uint32_t cells_per_page = 4'096;
constexpr uint32_t slices_per_page = 1'024;
constexpr size_t groups_at_once = 4;
constexpr int max_looks_at_digests = 50;
constexpr duration between_looks_at_digests = 50ms;
/// Comparing the cells of this many takes about as long as waiting for another look.
constexpr uint64_t slices_worth_a_look = 20'000;

}  // namespace

template <class Request>
task<std::vector<reply_to<Request>>> segment_survey::ask_each(std::vector<Request> requests) {
  std::vector<task<reply_to<Request>>> asked;
  for (const Request& request : requests)
    asked.push_back(ask_drive(state_.self, request.drive, request, listing_timeout));
  CO_TRY(auto answers, co_await await_each(std::move(asked)));
  std::vector<reply_to<Request>> replies;
  std::optional<error> failure;
  for (size_t position = 0; position < answers.size(); ++position) {
    if (answers[position]) {
      replies.push_back(std::move(*answers[position]));
    } else {
      failure = state_.drive_failed(requests[position].drive, answers[position].error());
    }
  }
  if (failure) co_return *failure;
  co_return replies;
}

void segment_survey::take_in(group_id id) {
  groups_.try_emplace(id, group_layout(state_.seen.map(), id, state_.seen.drives));
}

task<> segment_survey::look() {
  for (uint32_t position = 0; position < state_.seen.map().groups.size(); ++position) {
    if (state_.seen.minds(group_id{position})) take_in(group_id{position});
  }
  if (groups_.empty()) co_return done{};
  std::vector<const surveyed_group*> differing;
  for (const auto& [id, group] : groups_) differing.push_back(&group);
  CO_OK(co_await let_digests_settle(differing));
  state_.found.list.share_among(differing.size(), state_.context.listed_repairs);
  std::function compare = [&](size_t position) { return compare_cells(*differing[position]); };
  co_return co_await for_each_index(differing.size(), groups_at_once, std::move(compare));
}

/// Counts the groups whose columns agree, and leaves the others. One write in flight makes them differ, and a large
/// group has millions of cells. So such a group is asked again for as long as its digests keep changing.
task<> segment_survey::let_digests_settle(std::vector<const surveyed_group*>& differing) {
  std::map<group_id, uint64_t> before;
  for (int look = 1;; ++look) {
    CO_OK(co_await list_all_columns());
    std::erase_if(differing, [&](const surveyed_group* group) {
      const auto segments = group->comparison.complete_segments();
      if (segments) state_.found.histogram.add(group->layout.complete_class(), *segments);
      return segments.has_value();
    });
    bool worth_waiting = false;
    for (const surveyed_group* group : differing) {
      const bool changed = std::exchange(before[group->layout.id], group->digests) != group->digests;
      worth_waiting = worth_waiting || (changed && group->slices > static_cast<uint64_t>(look) * slices_worth_a_look);
    }
    if (!worth_waiting || look == max_looks_at_digests) co_return done{};
    CO_OK(co_await state_.self.sleep(between_looks_at_digests));
  }
}

task<> segment_survey::go_on(repair_backlog backlog) {
  const std::vector<std::pair<group_id, segment_name>> starts(backlog.from.begin(), backlog.from.end());
  backlog_ = std::move(backlog);
  for (const auto& [id, start] : starts) take_in(id);
  CO_OK(co_await list_all_columns());
  state_.found.list.share_among(starts.size(), state_.context.listed_repairs);
  std::function compare = [&](size_t at) { return compare_cells(groups_.at(starts[at].first), starts[at].second); };
  co_return co_await for_each_index(starts.size(), groups_at_once, std::move(compare));
}

bool segment_survey::has_listed_enough(const surveyed_group& group) const {
  return backlog_ && state_.found.list.has_backlog_in(group.layout.id, backlog_->metadata);
}

task<> segment_survey::list_all_columns() {
  std::vector<list_columns> requests;
  for (const auto& [drive, report] : state_.seen.drives.reports()) requests.push_back({.drive = drive});
  CO_TRY(const auto replies, co_await ask_each(requests));
  for (auto& [id, group] : groups_) {
    group.comparison = digest_comparison(group.layout);
    group.slices = group.digests = 0;
    group.holders.clear();
    for (size_t index = 0; index < group.layout.drives.size(); ++index) {
      if (group.layout.readable[index])
        group.holders.push_back({group.layout.drives[index], static_cast<uint8_t>(index)});
    }
  }
  for (size_t position = 0; position < replies.size(); ++position) {
    for (const column_digest& summary : replies[position].columns) {
      const auto found = groups_.find(summary.column.group);
      if (found == groups_.end()) continue;
      surveyed_group& group = found->second;
      const column_holder holder{requests[position].drive, summary.column.index};
      const auto& drives = group.layout.drives;
      if (holder.index >= drives.size() || drives[holder.index] != holder.drive) group.holders.push_back(holder);
      group.comparison.add(holder, summary);
      group.slices += summary.good.count;
      group.digests = mix(group.digests + summary.good.hash);
    }
  }
  co_return done{};
}

task<> segment_survey::compare_cells(const surveyed_group& group, segment_name start) {
  for (std::optional<cell_name> from = cell_of(start.blob); from && !has_listed_enough(group);) {
    std::vector<list_cells> requests;
    for (const column_holder& holder : group.holders) {
      requests.push_back({holder.drive, {group.layout.id, holder.index}, *from, cells_per_page});
    }
    CO_TRY(auto replies, co_await ask_each(std::move(requests)));
    std::vector<std::vector<cell_digest>> pages;
    for (auto& reply : replies) pages.push_back(std::move(reply.cells));
    from = page_end(pages, cells_per_page, &cell_digest::cell);

    // What is left of a deleted bucket is the reclaimer's.
    const auto exists = [&](bucket_id bucket) { return state_.seen.known->names.needs_blobs_of(bucket); };
    const cell_verdict verdict = compare_cell_pages(group.layout, group.holders, pages, from, exists);
    state_.found.histogram.add(group.layout.complete_class(), verdict.complete_segments);
    for (segment_interval range : verdict.differing) {
      range.from = std::max(range.from, start);
      CO_OK(co_await compare_slices(group, range));
    }
  }
  co_return done{};
}

task<segment_survey::page_of_segments> segment_survey::list_page(const surveyed_group& group, segment_interval& range) {
  std::vector<list_slices> requests;
  for (const column_holder& holder : group.holders) {
    const column listed{group.layout.id, holder.index};
    requests.push_back({holder.drive, {listed, range.from, 0}, {listed, range.to, 0}, slices_per_page});
  }
  CO_TRY(auto replies, co_await ask_each(std::move(requests)));
  std::vector<std::vector<slice_info>> pages;
  for (auto& reply : replies) pages.push_back(std::move(reply.slices));
  const auto name_of = [](const slice_info& slice) { return slice.key.segment; };
  range.from = page_end(pages, slices_per_page, name_of).value_or(range.to);

  page_of_segments segments;
  for (size_t position = 0; position < pages.size(); ++position) {
    for (const slice_info& slice : pages[position]) {
      if (slice.key.segment < range.from) segments[slice.key.segment].push_back({group.holders[position].drive, slice});
    }
  }
  co_return segments;
}

task<> segment_survey::compare_slices(const surveyed_group& group, segment_interval range) {
  while (range.from < range.to && !has_listed_enough(group)) {
    CO_TRY(const auto segments, co_await list_page(group, range));
    doubt_batch batch{.group = &group, .segments = {}};
    for (const auto& [name, slices] : segments) {
      const segment_plan plan = plan_segment(group.layout, slices);
      if (backlog_) {
        if (!plan.has_work()) continue;
        repair_task wanted = segment_task(group.layout, slices, plan);
        if (wanted.kind == backlog_->kind && goes_ahead(wanted) == backlog_->metadata)
          state_.add_task(std::move(wanted));
        continue;
      }
      if (plan.awaits_strengthening) weak_.insert(group.layout.id);
      if (plan.absent.any() && ++doubted_[plan.kind] <= max_doubts_per_class) {
        doubt(batch, name, plan.absent);
      } else {
        count(group, slices, plan);
      }
    }
    if (!batch.segments.empty()) doubts_.push_back(std::move(batch));
    if (undecodable_.size() >= loss_judge::max_segments / 2) CO_OK(co_await judge_undecodable());
  }
  co_return done{};
}

void segment_survey::doubt(doubt_batch& batch, const segment_name& segment, index_set absent) {
  batch.segments.emplace(segment, absent);
  const auto& drives = batch.group->layout.drives;
  for (size_t index = 0; index < drives.size(); ++index) {
    if (absent[index]) state_.lagging.insert(drives[index]);
  }
}

task<> segment_survey::look_again(bool last) {
  auto batches = std::exchange(doubts_, {});
  std::function check = [&](size_t position) { return check_again(std::move(batches[position]), last); };
  co_return co_await for_each_index(batches.size(), groups_at_once, std::move(check));
}

task<> segment_survey::check_again(doubt_batch batch, bool last) {
  const surveyed_group& group = *batch.group;
  doubt_batch still{.group = &group, .segments = {}};
  segment_interval range{.from = batch.segments.begin()->first, .to = batch.segments.rbegin()->first};
  ++range.to.number;
  while (range.from < range.to) {
    CO_TRY(const auto segments, co_await list_page(group, range));
    for (const auto& [name, slices] : segments) {
      const auto before = batch.segments.find(name);
      if (before == batch.segments.end()) continue;
      const segment_plan plan = plan_segment(group.layout, slices);
      // A segment that is losing slices as it is watched is being swept. If it is not, the next survey will see.
      const bool shrinking = (plan.absent & ~before->second).any();
      if (shrinking) continue;
      if (plan.absent.none() || last) {
        count(group, slices, plan);
      } else {
        doubt(still, name, plan.absent);
      }
    }
  }
  if (!still.segments.empty()) doubts_.push_back(std::move(still));
  co_return done{};
}

void segment_survey::count(const surveyed_group& group, const std::vector<held_slice>& slices,
                           const segment_plan& plan) {
  if (plan.kind.tolerance < 0) {
    undecodable_[slices.front().info.key.segment] = plan.kind;
  } else {
    state_.found.histogram.add(plan.kind);
  }
  if (plan.unexpected_index_k != 0) {
    auto& highest = unexpected_index_k_[group.layout.id];
    highest = std::max(highest, plan.unexpected_index_k);
  }
  if (plan.awaits_conversion) unconverted_.insert(group.layout.id);
  if (plan.has_work()) state_.add_task(segment_task(group.layout, slices, plan));
}

task<> segment_survey::finish() {
  CO_OK(co_await judge_undecodable());
  std::set<group_id> strengthened;
  std::set<group_id> converted;
  for (const auto& [id, group] : groups_) {
    if (group.layout.strengthening && !weak_.contains(id)) strengthened.insert(id);
    const bool all_seen = group.layout.readable.count() == group.layout.drives.size();
    if (group.layout.converting() && all_seen && !unconverted_.contains(id)) converted.insert(id);
  }
  if (strengthened.empty() && converted.empty() && unexpected_index_k_.empty()) co_return done{};
  std::function note = [&](cluster_map& map) -> result<> {
    for (const auto& [id, surveyed] : groups_) {
      auto& laid_out = map.groups.at(raw(id));
      if (laid_out != state_.seen.map().groups[raw(id)]) continue;
      if (strengthened.contains(id)) laid_out.former_index_k = 0;
      if (const auto found = unexpected_index_k_.find(id); found != unexpected_index_k_.end())
        laid_out.former_index_k = static_cast<uint8_t>(found->second);
      if (converted.contains(id)) laid_out.former.clear();
    }
    return done{};
  };
  std::ignore = co_await change_map(state_.self, std::move(note));  // or else the next survey does
  co_return done{};
}

task<> segment_survey::judge_undecodable() {
  const auto undecodable = std::exchange(undecodable_, {});
  std::map<bucket_id, std::vector<segment_name>> by_bucket;
  for (const auto& [segment, kind] : undecodable) by_bucket[segment.blob.bucket].push_back(segment);
  for (auto& [id, segments] : by_bucket) {
    const bucket_entry& bucket = *state_.seen.known->names.family(id).at(0);
    const auto needed = co_await state_.context.judge.judge(bucket, std::move(segments));
    if (!needed) {
      note_obstacle(state_.found.obstacles, fmt::format("cannot tell which objects of bucket {} lack slices: {}",
                                                        bucket.name, needed.error().message));
      continue;
    }
    std::vector<lost_object> lost;
    for (const auto& [segment, objects] : *needed) {
      state_.found.histogram.add(undecodable.at(segment));
      lost.insert(lost.end(), objects.begin(), objects.end());
    }
    note_lost(state_.found.lost, lost);
  }
  co_return done{};
}

}  // namespace strew
