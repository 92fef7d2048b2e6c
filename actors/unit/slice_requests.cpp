// The part of a unit that serves slices.

#include "actors/framework/board.hpp"
#include "actors/unit/unit_service.hpp"

namespace strew {
namespace {

constexpr duration max_read_hold = 2s;
/// Slices come in bursts. Where a sync is dear, the first waits this part of one for the rest.
constexpr int gathering_one_in = 8;
constexpr duration shortest_gathering = 1ms;
constexpr duration longest_slice_gathering = 4ms;
constexpr duration commit_follows_within = 30ms;
/// A hard disk spends much of its time for such a batch on moves.
constexpr uint64_t small_batch_bytes = uint64_t{8} << 20U;
/// The slices of one large body are written together, so that bodies end in turn and not all at once.
constexpr uint64_t smallest_kin_bytes = uint64_t{1} << 20U;
/// Each batch costs two moves, but users wait for the one that is being written.
constexpr uint64_t busy_background_batch_bytes = uint64_t{16} << 20U;
constexpr uint64_t idle_background_batch_bytes = uint64_t{32} << 20U;
/// The dead bytes that a thorough compaction leaves in the record log.
constexpr uint64_t thorough_record_slack = uint64_t{32} << 10U;

error not_cached() {
  return fail(errc::unavailable, "not cached");
}

size_t list_limit(uint32_t asked) {
  return std::min<size_t>(asked, max_slices_at_once);
}

}  // namespace

task<read_queue::readings> unit_service::read_ranges(precedence rank, read_queue::chooser choose) {
  disk_share::turn turn;
  if (rank != precedence::user) {
    CO_TRY(turn, co_await share_.turn_to_read(rank));
  }
  drive_job<read_queue::readings> job = [ranges = choose()](drive_store& drive) { return drive.slices().read(ranges); };
  co_return co_await on_lane(*readers_, std::move(job));
}

task<std::vector<result<>>> unit_service::write_slices(bool background, batch_queue<slice_change>::taker take) {
  disk_share::turn turn;
  if (background) {
    CO_TRY(turn, co_await share_.turn_to_write(background_rank_));
    // What waited may have been refused meanwhile, and the drive closed.
    if (!drive_) co_return fail(errc::unavailable, "the drive has been closed");
    const uint64_t bytes = share_.users_are_about() ? busy_background_batch_bytes : idle_background_batch_bytes;
    background_queue_.set_batch_bytes(std::min(bytes, drive_->sizes().extent_bytes()));
  }
  auto changes = take();
  if (changes.empty()) co_return std::vector<result<>>();
  const instant began = now();
  drive_job<std::vector<result<>>> job = [changes = std::move(changes)](drive_store& drive) {
    return drive.slices().apply(changes);
  };
  auto outcomes = co_await on_lane(*slice_writer_, std::move(job));
  quickest_write_.note(now() - began);
  // These writers commit next. If that had to wait for the next batch, they would miss the one after it too, and split
  // into ever smaller crowds that each pay for their own syncs.
  if (!background && std::exchange(commits_follow_, false) && quickest_write_.value() >= dear_sync &&
      slice_queue_.waiting_bytes() < small_batch_bytes) {
    slice_queue_.defer_until(now() + commit_follows_within);
  }
  co_return outcomes;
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
  const bool for_user = request.precedence == precedence::user;
  if (!for_user) background_rank_ = request.precedence;
  const auto using_disk = for_user ? share_.for_user() : nullptr;
  auto& queue = for_user ? slice_queue_ : background_queue_;
  duration gathering = std::min(quickest_write_.value() / gathering_one_in, longest_slice_gathering);
  if (gathering < shortest_gathering) gathering = {};
  const slice_key key = request.info.key;
  const uint64_t kin = for_user && bytes >= smallest_kin_bytes ? key.segment.blob.stamp : 0;
  slice_change change = std::move(request);
  node().board().checked().forget(key.segment, key.k);
  const auto written = co_await queue.add(std::move(change), bytes, gathering, kin);
  node().board().checked().forget(key.segment, key.k);  // a reader may have checked the earlier copy meanwhile
  CO_OK(written);
  co_return put_slice::reply{};
}

task<remove_slices::reply> unit_service::on_remove(remove_slices request) {
  CO_TRY(const auto held, co_await use(request.drive));
  removal_guard::pass under_way;
  if (request.surplus) {
    CO_TRY(under_way, removals_.begin_removal(node().board(), request.layout));
  }
  // What a removal costs in the index, not in the extent, so that a batch of them stays short.
  constexpr uint64_t removal_cost_bytes = 1024;
  const uint64_t bytes = request.keys.size() * removal_cost_bytes;
  slice_change change = std::move(request);
  CO_OK(co_await slice_queue_.add(std::move(change), bytes));
  co_return remove_slices::reply{};
}

task<get_slice::reply> unit_service::on_get(get_slice request) {
  if (request.hold_micros > 0 && running() < read_queue::max_waiting) {
    const auto hold = std::min<duration>(std::chrono::microseconds(request.hold_micros), max_read_hold);
    CO_OK(co_await sleep(hold));
  }
  if (request.only_cached && opening_) co_return not_cached();
  CO_TRY(const auto held, co_await use(request.drive));
  auto located = drive_->slices().locate_cached(request.key);
  if (located) {
    auto cached = drive_->slices().read_cached({*located, request.offset, request.length});
    if (cached) co_return get_slice::reply{located->info, std::move(*cached)};
  }
  if (request.only_cached) co_return not_cached();

  if (!located) {
    drive_job<indexed_slice> job = [key = request.key](drive_store& drive) { return drive.slices().locate(key); };
    CO_TRY(located, co_await look_up(std::move(job)));
  }
  const wanted_range wanted{*located, request.offset, request.length};
  CO_TRY(auto answer, co_await queue_to_read(wanted, request.precedence));
  auto& read = answer.found;
  if (read.bytes) {
    const auto queued = static_cast<uint32_t>(to_micros(std::min<duration>(answer.queued, 1h)));
    co_return get_slice::reply{read.slice.info, std::move(*read.bytes), queued};
  }
  if (!std::exchange(read.slice.info.corrupt, true)) {
    slice_store::findings found{.slices = {read.slice}};
    CO_OK(co_await note(std::move(found)));
  }
  co_return fail(read.bytes.error().code, fmt::format("drive {}: {}", report_.path, read.bytes.error().message));
}

task<find_slices::reply> unit_service::on_find(find_slices request) {
  CO_TRY(const auto held, co_await use(request.drive));
  CO_OK(removals_.may_verify(node().board(), request.layout));
  drive_job<std::vector<indexed_slice>> job = [request](drive_store& drive) {
    return drive.slices().find(request.group, request.segment);
  };
  // A repair's few lookups go with its reads, which are what takes turns. An audit makes nothing but lookups.
  const bool takes_turn = request.precedence == precedence::routine && !request.verify;
  auto finding = takes_turn ? on_reader(request.precedence, std::move(job)) : look_up(std::move(job));
  CO_TRY(auto slices, co_await std::move(finding));
  if (request.verify && !slices.empty()) {
    CO_TRY(slices, co_await verify(std::move(slices), request.precedence));
  }
  find_slices::reply reply;
  for (const auto& slice : slices) reply.slices.push_back(slice.info);
  co_return reply;
}

task<std::vector<indexed_slice>> unit_service::verify(std::vector<indexed_slice> slices, precedence rank) {
  slice_store::findings found;
  bool any_news = false;
  for (const indexed_slice& slice : slices) {
    const wanted_range wanted{.slice = slice, .verify = true};
    const auto read = co_await queue_to_read(wanted, rank);
    if (read.is(errc::not_found)) continue;
    CO_OK(read);
    const bool corrupt = !read->found.bytes;
    any_news = any_news || corrupt != read->found.slice.info.corrupt;
    found.slices.emplace_back(read->found.slice).info.corrupt = corrupt;
  }
  if (any_news) CO_OK(co_await note(found));
  co_return std::move(found.slices);
}

task<read_queue::answer> unit_service::queue_to_read(wanted_range wanted, precedence rank) {
  if (rank != precedence::user) co_return co_await background_reads_.read(wanted, rank);
  const auto using_disk = share_.for_user();
  co_return co_await user_reads_.read(wanted, rank);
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
  CO_TRY(auto cells, co_await on_reader(precedence::repair, std::move(job)));
  co_return list_cells::reply{std::move(cells)};
}

task<list_slices::reply> unit_service::on_list_slices(list_slices request) {
  CO_TRY(const auto held, co_await use(request.drive));
  drive_job<std::vector<slice_info>> job = [request](drive_store& drive) {
    return drive.slices().list(request.from, request.to, list_limit(request.limit));
  };
  CO_TRY(auto slices, co_await on_reader(precedence::repair, std::move(job)));
  co_return list_slices::reply{std::move(slices)};
}

task<bool> unit_service::compact_step(bool thorough) {
  // Users gain nothing by going ahead of what would make room for them.
  const precedence rank = drive_->slices().used().full ? precedence::urgent : precedence::routine;
  CO_TRY(const auto turn, co_await share_.turn_to_write(rank));
  drive_job<bool> step = [thorough](drive_store& drive) { return drive.slices().compact(thorough); };
  co_return co_await on_lane(*slice_writer_, std::move(step));
}

task<compact_drive::reply> unit_service::on_compact(compact_drive request) {
  CO_TRY(const auto held, co_await use(request.drive));
  const auto more = co_await compact_step(true);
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
  CO_TRY(auto found, co_await on_reader(precedence::routine, std::move(step)));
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
