#include "actors/store_access/metadata_store.hpp"

#include "actors/store_access/map_access.hpp"
#include "messages/keeper.hpp"
#include "storage/drive/limits.hpp"
#include "storage/placement.hpp"

namespace strew {
namespace {

constexpr duration refresh_patience = 1s;

}  // namespace

task<buffer> metadata_store::read(piece wanted) {
  std::vector<piece> pieces(1, wanted);
  auto bytes = co_await reader_.read_index(std::move(pieces));
  if (bytes.is(errc::lost)) ++losses_met_;
  co_return bytes;
}

task<piece> metadata_store::store(std::optional<policy_id> policy, buffer bytes, space_claim claim) {
  if (bytes.size() > max_segment_bytes) co_return fail(errc::internal, "a bucket's structure has outgrown a segment");
  CO_TRY(const auto known, co_await recent_map(self_));
  const bucket_entry* entry = known->find(bucket_);
  if (entry == nullptr) co_return fail(errc::no_such_bucket, "the bucket does not exist");
  write_purpose purpose{family_of(*entry), policy.value_or(known->map.index.home), self_.node().stamp(), !policy};
  auto written = co_await writer_.write(purpose, bytes);
  if (!written.is(errc::full) || claim == space_claim::ordinary) co_return written;
  on_reserve_until_ = self_.now() + 1s;
  cramped_policy_ = purpose.policy;
  purpose.claim = claim;
  ++unreported_;
  written = co_await writer_.write(purpose, bytes);
  const refresh_reports request;
  if (!shown_as_full()) std::ignore = co_await self_.ask(self_.node().local<role::keeper>(), request, refresh_patience);
  --unreported_;
  co_return written;
}

// Once the reports show it they decide, or writes could be refused while `status` sees no cause.
bool metadata_store::on_reserve() const {
  return unreported_ > 0 || (on_reserve_until_ && self_.now() < *on_reserve_until_ && shown_as_full());
}

bool metadata_store::shown_as_full() const {
  const auto known = self_.node().board().map();
  const auto live = self_.node().board().live();
  const auto is_full = [&](drive_id drive) {
    const auto* found = live->find(drive);
    return found != nullptr && (found->report.full || found->report.refusing);
  };
  return full_drive_in_the_way(known->map, cramped_policy_, is_full).has_value();
}

bool metadata_store::any_drive_is_full() const {
  const auto live = self_.node().board().live();
  return std::ranges::any_of(
      live->drives, [](const auto& drive) { return drive.second.report.full || drive.second.report.refusing; });
}

bool metadata_store::index_may_grow() {
  const auto live = self_.node().board().live();
  const auto half_spent = [](const auto& drive) {
    const drive_report& report = drive.second.report;
    const space_plan sizes(report.capacity_bytes);
    return report.full &&
           2 * report.free_bytes < sizes.must_leave(space_claim::ordinary) + sizes.must_leave(space_claim::deleting);
  };
  if (std::ranges::none_of(live->drives, half_spent)) return true;
  const write_purpose purpose{bucket_, self_.node().board().map()->map.index.home, self_.node().stamp(), true};
  return !writer_.begin(purpose, 1).is(errc::full);
}

task<piece> step_store::noted(std::optional<policy_id> policy, buffer bytes) {
  CO_TRY(const auto where, co_await base_.store(policy, std::move(bytes), claim_));
  written_.push_back(where);
  co_return where;
}

task<> step_store::undo(result<> why) {
  auto pieces = std::exchange(written_, std::vector<piece>());
  CO_OK(co_await give_back(base_.self(), std::move(pieces)));
  co_return why;
}

}  // namespace strew
