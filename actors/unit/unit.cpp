// The part of a unit that follows its path: probing, formatting, opening, tending and closing the drive there.

#include "actors/unit/unit.hpp"

#include "actors/unit/unit_service.hpp"

namespace strew {
namespace {

constexpr duration unit_tick = 1s;
/// How long a request waits for a drive that is being opened.
constexpr duration opening_patience = 5s;
/// An opening that fails may have read much, so it is not tried every tick.
constexpr duration reopen_pause = 4s;
constexpr size_t max_unit_requests = 16384;
constexpr uint64_t idle_record_slack = uint64_t{256} << 10U;

constexpr batch_queue<slice_change>::bounds slice_queue_bounds{.batch_changes = 1024,
                                                               .batch_bytes = uint64_t{24} << 20U,
                                                               .waiting_changes = 4096,
                                                               .waiting_bytes = uint64_t{256} << 20U};
constexpr unsigned busy_ticks_between_tending = 8;
constexpr duration interruption_told_for = 2min;
/// After this long without a write, nothing is done that could keep the disk awake.
constexpr duration left_alone_after = 1min;
constexpr batch_queue<record_change>::bounds record_queue_bounds{.batch_changes = 1024,
                                                                 .batch_bytes = uint64_t{4} << 20U,
                                                                 .waiting_changes = 4096,
                                                                 .waiting_bytes = uint64_t{64} << 20U};

/// A drive that cannot be opened for writing may still be the only one that has something.
result<std::unique_ptr<drive_store>> open_as_able(examined_drive examined,
                                                  const std::function<result<examined_drive>()>& again,
                                                  uint64_t incarnation, bool distrust_index) {
  auto opened = drive_store::open(std::move(examined), incarnation, distrust_index);
  if (!opened.is(errc::io) && !opened.is(errc::read_only) && !opened.is(errc::full)) return opened;
  TRY(examined, again());
  return drive_store::open_to_read(std::move(examined), incarnation, distrust_index, opened.error().message);
}

}  // namespace

std::unique_ptr<service> make_unit(node_context& node, uint64_t instance, std::string path, file_system& disks) {
  return std::make_unique<unit_service>(node, instance, std::move(path), disks);
}

unit_service::unit_service(node_context& node, uint64_t instance, std::string path, file_system& disks)
    : service_as(node, instance),
      disks_(disks),
      report_{.path = std::move(path), .unit = instance},
      timer_(std::make_shared<call_timer>([&world = node.world()] { return world.now(); })),
      user_reads_(*this, user_reads_at_once, 0, std::bind_front(&unit_service::read_ranges, this)),
      background_reads_(*this, 1, background_turn_bytes, std::bind_front(&unit_service::read_ranges, this)),
      slice_queue_(*this, slice_queue_bounds, std::bind_front(&unit_service::write_slices, this, false)),
      background_queue_(*this, slice_queue_bounds, std::bind_front(&unit_service::write_slices, this, true)),
      record_queue_(*this, record_queue_bounds, std::bind_front(&unit_service::write_records, this)),
      slice_writer_(node.world().make_lane("slices " + report_.path, 1)),
      record_writer_(node.world().make_lane("records " + report_.path, 1)),
      readers_(node.world().make_lane("reads " + report_.path, user_reads_at_once + lookups_at_once + 1)) {
  handle(&unit_service::on_describe, &unit_service::on_format, &unit_service::on_close, &unit_service::on_open,
         &unit_service::on_stop, &unit_service::on_put, &unit_service::on_get, &unit_service::on_find,
         &unit_service::on_list_columns, &unit_service::on_list_cells, &unit_service::on_list_slices,
         &unit_service::on_remove, &unit_service::on_compact, &unit_service::on_scrub, &unit_service::on_test,
         &unit_service::on_fence, &unit_service::on_write, &unit_service::on_raise_floor, &unit_service::on_read,
         &unit_service::on_release, &unit_service::on_list_records);
}

unit_service::~unit_service() {
  slice_writer_.reset();
  record_writer_.reset();
  readers_.reset();
  if (drive_) drive_->settle();
}

void unit_service::on_start() {
  become(drive_condition::absent);
  keep_running("watching a drive", [this] { return follow_path(); });
}

task<> unit_service::follow_path() {
  while (true) {
    duration pause = unit_tick;
    {
      CO_TRY(const auto turn, co_await path_turn_.enter());
      if (drive_) {
        std::ignore = co_await tend();
        if (drive_->health().now().lost.empty()) std::ignore = co_await reopen_if_well();
        // A tick passes before the next probe, so that whoever is removing the files can finish.
        if (drive_ && !drive_->health().now().lost.empty()) CO_OK(co_await close());
      } else {
        const auto probed = co_await probe();
        if (!probed) pause = reopen_pause;
        opening_ = false;
        changed_.notify();
      }
    }
    CO_OK(co_await sleep(pause));
  }
}

void unit_service::become(drive_condition condition, std::string problem) {
  if (spare_incarnation_ == 0) {
    spare_identity_ = {.layout = drive_layout, .drive = drive_id{random().next()}, .salt = node().world().seed()};
    spare_incarnation_ = random().next();
  }
  const bool empty = condition == drive_condition::absent || condition == drive_condition::blank;
  const drive_id known = condition == drive_condition::closed ? left_closed_ : drive_id{};
  report_ = {.path = std::move(report_.path),
             .unit = report_.unit,
             .condition = condition,
             .problem = std::move(problem),
             .drive = empty ? spare_identity_.drive : known,
             .incarnation = empty ? spare_incarnation_ : 0,
             .errors = report_.errors};
}

task<> unit_service::probe() {
  struct sight {
    result<examined_drive> examined;
    disk_mount mount{};
    bool mount_point = false;
    disk_space space{};
  };
  blank_.reset();
  std::function<result<sight>()> look = [&disks = disks_, path = report_.path, timer = timer_,
                                         unwanted = left_closed_]() -> result<sight> {
    sight found{examine_drive(disks, path, timer)};
    if (!found.examined && !found.examined.is(errc::not_found)) return found.examined.error();
    {
      const call_timer::timing call(*timer, call_kind::long_read, 0);
      found.mount = disks.find_mount(path);
    }
    if (!found.examined) return found;
    TRY(found.space, found.examined->directory->space());
    found.mount_point = found.examined->directory->is_mount_point();
    if (found.examined->identity && found.examined->identity->drive == unwanted) found.examined->directory.reset();
    return found;
  };
  auto seen = co_await offload<sight>(*slice_writer_, std::move(look));
  if (seen.is(errc::locked)) {
    // The look that a starting node takes at its drives holds the lock for as long as it hangs.
    become(drive_condition::failed, "it is locked: another strew is using it, or its disk has hung since the start");
  } else if (!seen) {
    become(drive_condition::failed, "it " + seen.error().message);
  } else {
    if (!seen->examined) {
      become(drive_condition::absent);
    } else if (!seen->examined->identity) {
      become(drive_condition::blank);
      blank_ = std::make_shared<examined_drive>(std::move(*seen->examined));
    } else if (seen->examined->directory) {
      CO_OK(co_await open(std::move(*seen->examined)));
    } else {
      become(drive_condition::closed, "it is closed, and can be removed");
    }
    report_.mount = seen->mount.path;
    report_.device = seen->mount.device;
    report_.mount_point = seen->mount_point;
    report_.capacity_bytes = seen->space.capacity_bytes;
    report_.free_bytes = seen->space.free_bytes;
  }
  co_return done{};
}

task<> unit_service::open(examined_drive examined) {
  const interlude busy(*this);
  spare_incarnation_ = 0;  // its identity is spent: if the path is ever empty again, that is another drive
  const uint64_t fresh = random().next();
  const std::function again = [&disks = disks_, path = report_.path, timer = timer_] {
    return examine_drive(disks, path, timer);
  };
  std::function<result<std::unique_ptr<drive_store>>()> job =
      [found = std::make_shared<examined_drive>(std::move(examined)), again, fresh, distrust = distrust_index_,
       time = wall(), renew = renew_logs_]() -> result<std::unique_ptr<drive_store>> {
    TRY(auto drive, open_as_able(std::move(*found), again, fresh, distrust));
    if (renew && drive->health().writable()) {
      // Any other failure shows in the drive's health.
      if (const auto renewed = drive->renew_logs(); renewed.is(errc::overloaded)) return renewed.error();
    }
    // An empty drive has nothing to scrub, so its first pass is due a whole period from now.
    if (const auto held = drive->slices().used(); held.scrub.started == 0 && drive->slices().columns().empty()) {
      std::ignore = drive->slices().begin_scrub(time);
    }
    return drive;
  };
  auto opened = co_await offload<std::unique_ptr<drive_store>>(*slice_writer_, std::move(job));
  if (!opened) {
    become(drive_condition::failed, "it cannot be opened: " + opened.error().message);
    co_return opened.error();
  }
  drive_ = std::move(*opened);
  const bool writable = drive_->health().writable().ok();
  renew_logs_ = !writable;
  distrust_index_ = distrust_index_ && !writable;
  left_closed_ = {};
  tested_at_ = now();
  tested_errors_ = 0;
  compacted_at_ = UINT64_MAX;
  slice_queue_.set_batch_bytes(std::min(slice_queue_bounds.batch_bytes, drive_->sizes().extent_bytes()));
  opened_at_ = used_at_ = now();
  report_.condition = drive_condition::working;
  report_.problem.clear();
  report_.drive = drive_->identity().drive;
  if (std::exchange(last_opened_, report_.drive) != report_.drive) {
    report_.errors = 0;
    index_was_unreadable_ = false;
    relapses_ = {relapses_.longest};
  }
  report_.cluster = drive_->identity().cluster;
  report_.incarnation = drive_->records().incarnation();
  report_.changes = random().next();
  if (report_.incarnation == fresh) {
    ++report_.errors;
    log().warn("drive {} has a damaged record log; repair will give it its records again", report_.path);
  }
  co_return done{};
}

task<> unit_service::until_unused() {
  while (leases_ > 0) CO_OK(co_await changed_.wait());
  co_return done{};
}

task<> unit_service::close() {
  const interlude busy(*this);
  CO_OK(co_await until_unused());
  node().board().note_member_news();
  const auto health = drive_->health().now();
  // Rebuilding a large index takes hours, so one read error is forgiven.
  const bool forgiven = health.index_unreadable && !std::exchange(index_was_unreadable_, true);
  distrust_index_ = distrust_index_ || (health.index_damaged && !forgiven);
  renew_logs_ = !health.read_only.empty();
  report_.errors += drive_->health().errors();
  std::function<result<>()> job = [drive = std::make_shared<std::unique_ptr<drive_store>>(std::move(drive_)),
                                   disown = renew_logs_ && !health.lost.empty()] {
    // If this fails too, the next opening reads the disk itself, as after a crash.
    if (disown) std::ignore = (*drive)->disown_unsynced();
    (*drive)->settle();
    drive->reset();
    return done{};
  };
  become(drive_condition::failed, health.lost);
  co_return co_await offload<done>(*slice_writer_, std::move(job));
}

task<close_drive::reply> unit_service::on_close(close_drive request) {
  CO_TRY(const auto turn, co_await path_turn_.enter());
  if (!drive_ || request.drive != report_.drive) co_return fail(errc::wrong_drive, "the drive is not open here");
  const interlude busy(*this);
  CO_OK(co_await until_unused());
  if (report_.changes + drive_->slices().used().changes != request.changes) {
    co_return fail(errc::conflict, "the drive's slices have changed meanwhile");
  }
  left_closed_ = request.drive;
  CO_OK(co_await close());
  CO_OK(co_await probe());
  co_return close_drive::reply{};
}

task<open_drive::reply> unit_service::on_open(open_drive /*request*/) {
  CO_TRY(const auto turn, co_await path_turn_.enter());
  left_closed_ = {};
  if (!drive_) CO_OK(co_await probe());
  co_return open_drive::reply{};
}

task<stop_unit::reply> unit_service::on_stop(stop_unit /*request*/) {
  // Only an idle unit stops, since that waits for its lanes.
  CO_TRY(last_turn_, co_await path_turn_.enter());
  if (drive_) std::ignore = co_await close();
  blank_.reset();
  retire();
  co_return stop_unit::reply{};
}

task<> unit_service::tend() {
  drive_job<done> records = [](drive_store& drive) { return drive.records().tend(); };
  const uint64_t changes = drive_->slices().used().changes;
  const bool written = std::exchange(tended_changes_, changes) != changes || record_batches_ > 0;
  if (written) used_at_ = now();
  // Labels and summaries cost moves. While users keep an arm busy, each batch vouches for those before it, and every
  // write checks its file.
  busy_ticks_ = written && quickest_write_.value() >= dear_sync ? busy_ticks_ + 1 : 0;
  if (busy_ticks_ % busy_ticks_between_tending != 0 && !drive_->slices().used().full) {
    record_batches_ = 0;
    co_return drive_->health().writable();
  }
  drive_job<done> slices = [in_use = now() - used_at_ < left_alone_after](drive_store& drive) {
    return drive.tend(in_use);
  };
  std::ignore = co_await on_lane(*record_writer_, std::move(records));
  std::ignore = co_await on_lane(*slice_writer_, std::move(slices));
  CO_OK(co_await test_if_due());
  CO_OK(drive_->health().writable());
  if (std::exchange(record_batches_, 0) == 0) spawn(shrink_records(idle_record_slack));
  const auto slices_used = drive_->slices().used();
  if (!compacting_ && (slices_used.changes != compacted_at_ || slices_used.full)) spawn(compact_unasked());
  co_return done{};
}

task<> unit_service::compact_unasked() {
  compacting_ = true;
  for (bool more = true; more && drive_ && !opening_;) {
    const auto held = co_await use(report_.drive);
    if (!held) break;
    const uint64_t changes = drive_->slices().used().changes;
    const auto stepped = co_await compact_step(false);
    more = stepped && *stepped;
    if (stepped && !more) compacted_at_ = changes;
  }
  compacting_ = false;
  co_return done{};
}

task<> unit_service::until_opened() {
  const auto deadline = now() + opening_patience;
  while (opening_) {
    CO_OK(check_not_hung(true));
    const auto woken = co_await changed_.wait(std::min(deadline, now() + unit_tick));
    if (!woken) read_timer();
    if (opening_ && now() >= deadline)
      co_return fail(errc::unavailable, fmt::format("drive {} is still being opened", report_.path));
  }
  co_return done{};
}

task<unit_service::lease> unit_service::use(drive_id drive) {
  if (running() > max_unit_requests) co_return fail(errc::overloaded, "too many requests are waiting for the drive");
  CO_OK(check_not_hung(false));
  if (opening_) CO_OK(co_await until_opened());
  if (report_.condition == drive_condition::failed) {
    co_return fail(errc::unavailable, fmt::format("drive {}: {}", report_.path, report_.problem));
  }
  if (!drive_ || drive != report_.drive) {
    co_return fail(errc::wrong_drive, fmt::format("drive {} is not at {}", to_string(drive), report_.path));
  }
  ++leases_;
  co_return lease(this);
}

void unit_service::let_go::operator()(unit_service* unit) const {
  if (--unit->leases_ == 0 && unit->opening_) unit->changed_.notify();
}

task<describe_drive::reply> unit_service::on_describe(describe_drive /*request*/) {
  read_timer();
  const auto opened = co_await until_opened();
  describe_drive::reply reply{.report = report_};
  auto& report = reply.report;
  if (!opened) {
    report = {.path = report_.path, .unit = report_.unit, .condition = drive_condition::failed};
    report.problem = "it is still being opened";
    report.opening = true;
  }
  if (!opened || !drive_) {
    if (const auto answering = check_not_hung(true); !answering) {
      report = {.path = report_.path,
                .unit = report_.unit,
                .condition = drive_condition::failed,
                .problem = answering.error().message};
    }
    co_return reply;
  }

  const auto slices = drive_->slices().used();
  const auto records = drive_->records().used();
  if (report.cluster == cluster_id{}) report.condition = drive_condition::blank;
  describe_health(report);
  report.capacity_bytes = slices.space.capacity_bytes;
  report.free_bytes = slices.space.free_bytes;
  report.used_bytes = slices.file_bytes + records.file_bytes;
  report.dead_bytes = slices.dead_bytes + records.dead_bytes + records.spare_bytes;
  report.full = slices.full;
  report.refusing = slices.refusing;
  report.interrupted = slices.interrupted && now() - opened_at_ < interruption_told_for;
  report.errors += drive_->health().errors();
  report.changes += slices.changes;
  if (report.cluster != cluster_id{}) reply.maps = drive_->records().generations(raw(report.cluster));
  co_return reply;
}

task<format_drive::reply> unit_service::on_format(format_drive request) {
  if (running() > max_unit_requests) co_return fail(errc::overloaded, "too many requests are waiting for the drive");
  CO_TRY(const auto turn, co_await path_turn_.enter());
  const bool empty = report_.condition == drive_condition::absent || report_.condition == drive_condition::blank;
  if (!drive_ && empty && request.drive == report_.drive) {
    CO_OK(co_await format_blank(request.cluster));
  }
  CO_TRY(const auto held, co_await use(request.drive));
  if (request.cluster != cluster_id{} && request.cluster != report_.cluster) {
    drive_job<done> join = [cluster = request.cluster](drive_store& drive) { return drive.join(cluster); };
    CO_OK(co_await on_lane(*record_writer_, std::move(join)));
    report_.cluster = request.cluster;
  }
  co_return format_drive::reply{};
}

task<> unit_service::format_blank(cluster_id cluster) {
  auto identity = spare_identity_;
  identity.cluster = cluster;
  blank_.reset();
  std::function<result<>()> job = [&disks = disks_, path = report_.path, identity, timer = timer_,
                                   incarnation = spare_incarnation_]() -> result<> {
    TRY_OK(disks.make_directory(path));
    auto examined = examine_drive(disks, path, timer);
    if (!examined) return fail(examined.error().code, fmt::format("drive {} {}", path, examined.error().message));
    if (examined->identity) return done{};  // a drive has come since the last probe
    return drive_store::format(*examined, identity, incarnation);
  };
  const auto formatted = co_await offload<done>(*slice_writer_, std::move(job));
  spare_incarnation_ = 0;  // even if it failed, or the disk has left this path: no other disk may get that identity
  CO_OK(co_await probe());
  co_return formatted;
}

}  // namespace strew
