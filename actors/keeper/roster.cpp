#include "actors/keeper/roster.hpp"
#include "storage/record_choice.hpp"

#include <algorithm>

namespace strew {
namespace {

constexpr duration forget_after = 1min;
/// A unit answers from memory, except while it opens its drive.
constexpr duration opening_patience = 8s;
constexpr size_t max_peers = 4096;

bool same_standing(const drive_report& a, const drive_report& b) {
  return a.drive == b.drive && a.condition == b.condition && a.cluster == b.cluster && a.full == b.full &&
         a.incarnation == b.incarnation;
}

bool readable(const drive_report& drive, cluster_id cluster) {
  // Blank drives count because they hold the first map before they join.
  if (drive.condition == drive_condition::blank) return true;
  return drive.cluster == cluster &&
         (drive.condition == drive_condition::working || drive.condition == drive_condition::slow ||
          drive.condition == drive_condition::read_only);
}

}  // namespace

void roster::watch_unit(size_t unit, std::string path, bool shares_disk) {
  own_.drives.push_back(
      {.path = std::move(path), .unit = unit, .condition = drive_condition::failed, .problem = "it is being opened"});
  units_[unit].shares_disk = shares_disk;
  self_.keep_running("asking a unit for its report", [this, unit] { return follow_unit(unit); });
}

void roster::forget_unit(size_t unit) {
  units_.erase(unit);
  std::erase_if(own_.drives, [unit](const drive_report& drive) { return drive.unit == unit; });
  gather_maps();
  announce();
}

const drive_report& roster::report_of(size_t unit) const {
  const auto found = std::ranges::find(own_.drives, unit, &drive_report::unit);
  INVARIANT(found != own_.drives.end());
  return *found;
}

task<> roster::follow_unit(size_t unit) {
  while (units_.contains(unit)) {
    (void)co_await poll_unit(unit);
    if (units_.contains(unit) && !std::exchange(units_.at(unit).asked, true)) announce();
    CO_OK(co_await self_.sleep(beat));
  }
  co_return done{};
}

task<> roster::poll_unit(size_t unit) {
  const describe_drive request;
  CO_TRY(auto reply, co_await self_.ask(self_.node().local<role::unit>(unit), request, opening_patience));
  const auto report = std::ranges::find(own_.drives, unit, &drive_report::unit);
  if (report == own_.drives.end()) co_return done{};
  auto& watched = units_.at(unit);
  complete(reply.report, watched);
  const bool same = same_standing(*report, reply.report) && watched.maps == reply.maps;
  *report = std::move(reply.report);
  if (same) co_return done{};
  watched.maps = std::move(reply.maps);
  gather_maps();
  announce();
  co_return done{};
}

/// Adds what a unit cannot know by itself.
void roster::complete(drive_report& report, watched_unit& unit) {
  if (unit.shares_disk) report.device = 0;
  report.smart = self_.node().board().smart(report.drive);
  const auto others = [&] {
    std::vector<uint64_t> delays;
    const auto live = self_.node().board().live();
    for (const auto& [id, drive] : live->drives) {
      if (id != report.drive) delays.push_back(drive.report.worst_micros);
    }
    return delays;
  };
  unit.lag.judge(report, others, self_.now());
}

void roster::gather_maps() {
  own_.maps.clear();
  for (const auto& [number, unit] : units_) {
    for (const auto& map : unit.maps) {
      if (std::ranges::count(own_.maps, map) == 0) own_.maps.push_back(map);
    }
  }
}

void roster::watch_node(node_id id, const std::string& name, bool listed) {
  if (id == self_.node().id() || id == node_id{} || removed_.contains(id) || (!listed && peers_.size() >= max_peers))
    return;
  const auto [entry, added] = peers_.try_emplace(id);
  entry->second.listed |= listed;
  if (!name.empty()) entry->second.state.report.name = name;
  if (!added) return;
  entry->second.heard = self_.now();
  self_.keep_running("sending heartbeats", [this, id] { return follow_node(id); });
}

void roster::dismiss_node(node_id id, bool removed) {
  if (const auto found = peers_.find(id); found != peers_.end()) found->second.listed = false;
  if (removed && removed_.insert(id).second) announce();
}

task<> roster::follow_node(node_id id) {
  auto& watched = peers_.at(id);
  // Heartbeats overlap, so that one which is lost costs one beat and not a whole timeout.
  for (int unanswered = 0; !removed_.contains(id) && (watched.listed || self_.now() - watched.heard < forget_after);) {
    const auto asked = self_.now();
    self_.spawn(poll_node(id));
    CO_OK(co_await self_.sleep(beat));
    // Counting beats, not time, keeps a node that was itself paused from taking all others for dead.
    unanswered = watched.heard >= asked ? 0 : unanswered + 1;
    if (unanswered >= silence / beat && std::exchange(watched.state.up, false)) {
      self_.log().warn("node {} does not answer", watched.state.report.name);
      announce();
    }
  }
  peers_.erase(id);
  announce();
  co_return done{};
}

task<> roster::poll_node(node_id id, bool fresh) {
  const auto asked = self_.now();
  const address_of<role::keeper> keeper{id};
  const heartbeat request{self_.node().id(), fresh};
  CO_TRY(auto reply, co_await self_.ask(keeper, request, silence));
  const auto found = peers_.find(id);
  if (found != peers_.end() && asked >= found->second.asked) {
    found->second.asked = asked;
    hear(found->second, std::move(reply.report), self_.now() - asked);
  }
  co_return done{};
}

task<> roster::refresh(bool also_silent) {
  CO_OK(co_await poll_units());
  gather<done> polls(self_);
  for (const auto& [id, other] : peers_) {
    if (other.state.up || also_silent) polls.add(0, poll_node(id, true));
  }
  co_return co_await await_briefly(std::move(polls), beat);
}

task<> roster::refresh_for(node_id asker) {
  gather<done> polls(self_);
  polls.add(0, poll_units());
  polls.add(0, poll_node(asker));
  co_return co_await await_briefly(std::move(polls), beat / 2);
}

task<> roster::poll_units() {
  gather<done> polls(self_);
  for (const auto& [unit, watched] : units_) polls.add(0, poll_unit(unit));
  return await_briefly(std::move(polls), beat / 2);
}

task<> roster::await_briefly(gather<done> polls, duration patience) {
  const instant deadline = self_.now() + patience;
  while (polls.outstanding() > 0 && self_.now() < deadline) std::ignore = co_await polls.next(deadline);
  publish();
  co_return done{};
}

void roster::hear(peer& from, node_report report, duration round_trip) {
  const bool foreign = report.cluster != cluster_id{} && own_.cluster != cluster_id{} && report.cluster != own_.cluster;
  if (foreign && !from.foreign) {
    self_.log().warn("node {} belongs to another cluster ({}, not {}) and is ignored; check its drive paths",
                     report.name, hex_id(raw(report.cluster)), hex_id(raw(own_.cluster)));
  }
  from.foreign = foreign;
  if (foreign && std::exchange(from.state.up, false)) announce();
  if (foreign) return;
  const auto& before = from.state.report;
  const bool same = from.state.up && before.serving == report.serving && before.maps == report.maps &&
                    before.cluster == report.cluster && before.map_version == report.map_version &&
                    before.stopping == report.stopping && before.drives_withheld == report.drives_withheld &&
                    std::ranges::equal(before.drives, report.drives, same_standing);
  if (!from.state.up) self_.log().info("node {} is up", report.name);
  from.round_trip = from.state.up ? std::min(round_trip, ((3 * from.round_trip) + round_trip) / 4) : round_trip;
  const wall_time origin = report.wall + to_micros(round_trip / 2) - self_.node().world().since_boot().uptime;
  from.state = {std::move(report), true, origin};
  from.heard = self_.now();
  if (!same) announce();
}

/// A node belongs where most of its drives do; one without such drives, where its peers do.
void roster::learn_cluster() {
  if (own_.cluster != cluster_id{} || !units_heard()) return;
  std::map<cluster_id, size_t> votes;
  for (const auto& drive : own_.drives) ++votes[drive.cluster];
  votes.erase(cluster_id{});
  if (votes.empty()) {
    for (const auto& [id, other] : peers_) ++votes[other.state.report.cluster];
    votes.erase(cluster_id{});
  }
  if (!votes.empty()) own_.cluster = std::ranges::max_element(votes, {}, [](auto vote) { return vote.second; })->first;
}

void roster::set_cluster(cluster_id cluster) {
  own_.cluster = cluster;
  publish();
}

void roster::set_standing(uint64_t map_version, bool serving) {
  own_.map_version = map_version;
  if (std::exchange(own_.serving, serving) != serving) publish();
}

void roster::announce() {
  learn_cluster();
  publish();
  changed_.notify();
}

void roster::publish() {
  auto live = std::make_shared<liveness>();
  live->zone = own_.zone;
  own_.certificates = self_.node().board().certificates();
  std::set<drive_id> twins;
  const auto add = [&](node_id id, const liveness::node& state, duration round_trip) {
    live->nodes.emplace(id, state);
    // A node that starts or stops has its drives come and go together, so that a segment is written to all of them or
    // round all of them. One that had reached only some could not be read while the next node restarts.
    if (state.report.drives_withheld) return;
    for (const auto& drive : state.report.drives) {
      if (!state.up || !readable(drive, own_.cluster)) continue;
      const liveness::drive entry{{id, drive.unit}, drive, state.report.zone, round_trip};
      if (!live->drives.emplace(drive.drive, entry).second) twins.insert(drive.drive);
    }
  };
  auto& world = self_.node().world();
  add(self_.node().id(), {own_, true, world.wall() - world.since_boot().uptime}, {});
  for (const auto& [id, other] : peers_) {
    if (!removed_.contains(id)) add(id, other.state, other.round_trip);
  }
  // Two copies of a drive would each make promises that the other does not keep.
  for (const auto twin : twins) live->drives.erase(twin);
  report_twins(twins);
  if (const auto known = self_.node().board().map()) {
    const auto keeps_up = [&](const auto& drive) { return live->writable(drive.first); };
    live->slow_needed = std::cmp_less(std::ranges::count_if(live->drives, keeps_up), quorum_of(known->record));
  }
  self_.node().board().post(std::move(live));
}

/// A drive that has moved, or whose node has a new name, seems to be there twice until the old report is outdated.
void roster::report_twins(const std::set<drive_id>& twins) {
  std::erase_if(twins_, [&](const auto& twin) { return !twins.contains(twin.first); });
  for (const auto twin : twins) {
    instant& due = twins_.try_emplace(twin, self_.now() + (2 * silence)).first->second;
    if (self_.now() < due) continue;
    due = instant::max();
    self_.log().warn("drive {} is present twice, so neither is used; remove the copy", to_string(twin));
  }
}

}  // namespace strew
