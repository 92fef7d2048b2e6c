#include "actors/store_access/metadata_store.hpp"

#include "actors/store_access/map_access.hpp"
#include "storage/drive/limits.hpp"

namespace strew {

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
  purpose.claim = claim;
  co_return co_await writer_.write(purpose, bytes);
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
