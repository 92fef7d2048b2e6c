// The part of a unit that is a member of records. Replies are read from the store once a change is durable: a state
// that is later still is one that a delayed copy of the request would have met.

#include "actors/unit/unit_service.hpp"

namespace strew {
namespace {

/// A floor waits this long to share the sync of a write, rather than make the write wait for its own.
constexpr duration floor_patience = 10ms;
constexpr duration dear_floor_patience = 500ms;

}  // namespace

task<unit_service::lease> unit_service::use(const record_ref& record, uint8_t position) {
  if (position >= record.members.size()) co_return fail(errc::invalid, "the record has no such member");
  co_return co_await use(record.members[position].drive);
}

task<std::vector<result<>>> unit_service::write_records(batch_queue<record_change>::taker take) {
  auto changes = take();
  if (changes.empty()) co_return std::vector<result<>>();
  ++record_batches_;
  commits_follow_ = true;
  slice_queue_.defer_until(now());
  const auto using_disk = share_.for_user();
  const uint64_t slack_bytes = drive_->sizes().record_slack_bytes(drive_->slices().used().full);
  drive_job<std::vector<result<>>> job = [changes = std::move(changes), slack_bytes](drive_store& drive) {
    return drive.records().apply(changes, slack_bytes / 4);
  };
  auto outcomes = co_await on_lane(*record_writer_, std::move(job));
  if (!compacting_records_ && drive_->records().used().dead_bytes > slack_bytes) {
    spawn(rewrite_records([slack_bytes](drive_store& drive) { return drive.records().recycle(slack_bytes); }));
  }
  co_return outcomes;
}

task<> unit_service::shrink_records(uint64_t slack_bytes) {
  const auto used = drive_->records().used();
  if (used.dead_bytes + used.spare_bytes <= slack_bytes) co_return done{};
  drive_job<done> job = [slack_bytes](drive_store& drive) { return drive.records().compact(slack_bytes); };
  co_return co_await rewrite_records(std::move(job));
}

task<> unit_service::rewrite_records(drive_job<done> job) {
  if (opening_) co_return done{};
  CO_TRY(const auto held, co_await use(report_.drive));
  compacting_records_ = true;
  auto outcome = co_await on_lane(*record_writer_, std::move(job));
  compacting_records_ = false;
  co_return outcome;
}

task<record_status> unit_service::status_with_slices(const record_ref& record, uint8_t position, revision base) {
  CO_TRY(auto found, drive_->records().find(record, position));
  if (found.row.slices.empty()) co_return std::move(found.row.status);
  drive_job<record_status> job = [found = std::move(found), base](drive_store& drive) {
    return drive.records().load(found, base);
  };
  co_return co_await on_reader(precedence::user, std::move(job));
}

task<fence_record::reply> unit_service::on_fence(fence_record request) {
  CO_TRY(const auto held, co_await use(request.record, request.member));
  record_change change = request;
  CO_OK(co_await record_queue_.add(std::move(change), 0));
  node().board().note_member_news();
  CO_TRY(auto status, co_await status_with_slices(request.record, request.member));
  co_return fence_record::reply{std::move(status)};
}

task<write_record::reply> unit_service::on_write(write_record request) {
  CO_TRY(const auto held, co_await use(request.record, request.member));
  record_change change = request;
  CO_OK(co_await record_queue_.add(std::move(change), request.value.slice.size()));
  CO_TRY(const auto status, drive_->records().status(request.record, request.member));
  co_return write_record::reply{status.promised};
}

task<raise_floor::reply> unit_service::on_raise_floor(raise_floor request) {
  CO_TRY(const auto held, co_await use(request.record, request.member));
  record_change change = std::move(request);
  const duration patience = quickest_write_.value() < dear_sync ? floor_patience : dear_floor_patience;
  CO_OK(co_await record_queue_.add(std::move(change), 0, patience));
  co_return raise_floor::reply{};
}

task<read_record::reply> unit_service::on_read(read_record request) {
  CO_TRY(const auto held, co_await use(request.record, request.member));
  CO_TRY(auto status, drive_->records().status(request.record, request.member));
  if (request.with_slices) {
    CO_TRY(status, co_await status_with_slices(request.record, request.member, request.base));
  }
  co_return read_record::reply{std::move(status)};
}

task<release_record::reply> unit_service::on_release(release_record request) {
  CO_TRY(const auto held, co_await use(request.drive));
  record_change change = request;
  CO_OK(co_await record_queue_.add(std::move(change), 0));
  node().board().note_member_news();
  co_return release_record::reply{};
}

task<list_records::reply> unit_service::on_list_records(list_records request) {
  CO_TRY(const auto held, co_await use(request.drive));
  co_return list_records::reply{drive_->records().list()};
}

}  // namespace strew
