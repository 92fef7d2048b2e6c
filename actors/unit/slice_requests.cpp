// The part of a unit that serves slices.

#include "actors/unit/unit_service.hpp"

namespace strew {
namespace {

constexpr duration max_read_hold = 2s;
/// Even under a steady flood of users' reads, a background read waits no longer than this.
constexpr duration max_background_wait = 100ms;
constexpr size_t max_waiting_reads = 4096;
/// The dead bytes that a thorough compaction leaves in the record log.
constexpr uint64_t thorough_record_slack = uint64_t{32} << 10U;

size_t list_limit(uint32_t asked) {
  return std::min<size_t>(asked, max_slices_at_once);
}

}  // namespace

task<turnstile::pass> unit_service::wait_to_read(bool background) {
  const size_t waiting = background ? background_turns_.waiting() : reads_;
  if (waiting >= max_waiting_reads) co_return fail(errc::overloaded, "too many reads are waiting for the drive");
  if (!background) co_return turnstile::pass();
  CO_TRY(auto turn, co_await background_turns_.enter());
  const auto deadline = now() + max_background_wait;
  while (reads_ >= reader_threads && now() < deadline) std::ignore = co_await reader_free_.wait(deadline);
  co_return turn;
}

task<std::vector<result<>>> unit_service::write_slices(std::vector<slice_change> changes) {
  drive_job<std::vector<result<>>> job = [changes = std::move(changes)](drive_store& drive) {
    return drive.slices().apply(changes);
  };
  return on_lane(*slice_writer_, std::move(job));
}

task<> unit_service::note(slice_store::findings found) {
  drive_job<done> job = [found = std::move(found)](drive_store& drive) { return drive.slices().record(found); };
  return on_lane(*slice_writer_, std::move(job));
}

task<put_slice::reply> unit_service::on_put(put_slice request) {
  CO_TRY(const auto held, co_await use(request.drive));
  if (report_.cluster == cluster_id{}) {
    co_return fail(errc::wrong_drive, fmt::format("drive {} has joined no cluster", report_.path));
  }
  const uint64_t bytes = request.bytes.size();
  slice_change change = std::move(request);
  CO_OK(co_await slice_queue_.add(std::move(change), bytes));
  co_return put_slice::reply{};
}

task<remove_slices::reply> unit_service::on_remove(remove_slices request) {
  CO_TRY(const auto held, co_await use(request.drive));
  // What a removal costs in the index, not in the extent, so that a batch of them stays short.
  constexpr uint64_t removal_cost_bytes = 1024;
  const uint64_t bytes = request.keys.size() * removal_cost_bytes;
  slice_change change = std::move(request);
  CO_OK(co_await slice_queue_.add(std::move(change), bytes));
  co_return remove_slices::reply{};
}

task<get_slice::reply> unit_service::on_get(get_slice request) {
  if (request.hold_micros > 0 && running() < max_waiting_reads) {
    const auto hold = std::min<duration>(std::chrono::microseconds(request.hold_micros), max_read_hold);
    CO_OK(co_await sleep(hold));
  }
  CO_TRY(const auto held, co_await use(request.drive));
  if (auto cached = drive_->slices().read_cached(request.key, request.offset, request.length))
    co_return std::move(*cached);
  drive_job<slice_store::reading> job = [request](drive_store& drive) {
    return drive.slices().read(request.key, request.offset, request.length);
  };
  CO_TRY(auto read, co_await on_reader(request.background, std::move(job)));
  if (read.bytes) co_return get_slice::reply{read.slice.info, std::move(*read.bytes)};
  if (!std::exchange(read.slice.info.corrupt, true)) {
    slice_store::findings found{.slices = {read.slice}};
    CO_OK(co_await note(std::move(found)));
  }
  co_return fail(read.bytes.error().code, fmt::format("drive {}: {}", report_.path, read.bytes.error().message));
}

task<find_slices::reply> unit_service::on_find(find_slices request) {
  CO_TRY(const auto held, co_await use(request.drive));
  drive_job<slice_store::findings> job = [request](drive_store& drive) {
    return drive.slices().find(request.group, request.segment, request.verify);
  };
  CO_TRY(auto found, co_await on_reader(request.verify, std::move(job)));
  find_slices::reply reply;
  for (const auto& slice : found.slices) reply.slices.push_back(slice.info);
  if (request.verify && !found.slices.empty()) CO_OK(co_await note(std::move(found)));
  co_return reply;
}

task<list_columns::reply> unit_service::on_list_columns(list_columns request) {
  CO_TRY(const auto held, co_await use(request.drive));
  co_return list_columns::reply{drive_->slices().columns()};
}

task<list_cells::reply> unit_service::on_list_cells(list_cells request) {
  CO_TRY(const auto held, co_await use(request.drive));
  drive_job<std::vector<cell_digest>> job = [request](drive_store& drive) {
    return drive.slices().cells(request.column, request.from, list_limit(request.limit));
  };
  CO_TRY(auto cells, co_await on_reader(true, std::move(job)));
  co_return list_cells::reply{std::move(cells)};
}

task<list_slices::reply> unit_service::on_list_slices(list_slices request) {
  CO_TRY(const auto held, co_await use(request.drive));
  drive_job<std::vector<slice_info>> job = [request](drive_store& drive) {
    return drive.slices().list(request.from, request.to, list_limit(request.limit));
  };
  CO_TRY(auto slices, co_await on_reader(true, std::move(job)));
  co_return list_slices::reply{std::move(slices)};
}

task<compact_drive::reply> unit_service::on_compact(compact_drive request) {
  CO_TRY(const auto held, co_await use(request.drive));
  drive_job<bool> step = [](drive_store& drive) { return drive.slices().compact(true); };
  const auto more = co_await on_lane(*slice_writer_, std::move(step));
  if (!more || !*more) CO_OK(co_await shrink_records(thorough_record_slack));
  if (!more) co_return more.error();
  co_return compact_drive::reply{*more};
}

task<scrub_drive::reply> unit_service::on_scrub(scrub_drive request) {
  CO_TRY(const auto held, co_await use(request.drive));
  scrub_drive::reply reply;
  if (request.restart || request.bytes > 0) CO_OK(co_await scrub_step(request, reply));
  const auto slices = drive_->slices().used();
  reply.remaining_bytes = slices.unscrubbed_bytes;
  reply.pass_started = slices.scrub.started;
  co_return reply;
}

task<> unit_service::scrub_step(scrub_drive request, scrub_drive::reply& reply) {
  CO_TRY(const auto turn, co_await scrub_turn_.enter());
  if (request.restart) {
    drive_job<uint32_t> records = &drive_store::scrub_records;
    CO_TRY(reply.damaged, co_await on_lane(*record_writer_, std::move(records)));
    drive_job<done> begin = [time = wall()](drive_store& drive) { return drive.slices().begin_scrub(time); };
    CO_OK(co_await on_lane(*slice_writer_, std::move(begin)));
  }
  if (request.bytes == 0) co_return done{};
  drive_job<slice_store::findings> step = [request](drive_store& drive) { return drive.slices().scrub(request.bytes); };
  CO_TRY(auto found, co_await on_reader(true, std::move(step)));
  reply.checked_bytes = found.bytes;
  for (const auto& slice : found.slices) reply.damaged += slice.info.corrupt ? 1 : 0;
  co_return co_await note(std::move(found));
}

task<test_drive::reply> unit_service::on_test(test_drive request) {
  CO_TRY(const auto held, co_await use(request.drive));
  drive_job<done> job = [pattern = random().next()](drive_store& drive) { return drive.test(pattern); };
  CO_OK(co_await on_lane(*slice_writer_, std::move(job)));
  co_return test_drive::reply{};
}

}  // namespace strew
