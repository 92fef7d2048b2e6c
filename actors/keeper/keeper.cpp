#include "actors/keeper/keeper.hpp"

#include <algorithm>

#include "actors/keeper/departures.hpp"
#include "actors/keeper/formation.hpp"
#include "actors/keeper/last_requests.hpp"
#include "actors/keeper/timekeeper.hpp"
#include "actors/store_access/backoff.hpp"
#include "actors/store_access/map_access.hpp"
#include "actors/store_access/unit_access.hpp"
#include "storage/admission.hpp"
#include "storage/format_level.hpp"
#include "storage/record_choice.hpp"
#include "storage/repair/drive_states.hpp"
#include "storage/store_clock.hpp"
#include "storage/topology.hpp"

namespace strew {
namespace {

constexpr duration verify_every = 1s;
constexpr duration trim_every = 10s;
constexpr size_t max_units = 1024;
constexpr duration new_drive_patience = 40s;
/// Requests wait this long for a quorum to come back, which is enough for a broken connection to be made again.
constexpr duration longest_hiccup = 750ms;

class keeper final : public service_as<role::keeper> {
public:
  keeper(node_context& node, node_settings settings, unit_starter start_unit)
      : service_as(node),
        settings_(std::move(settings)),
        listed_(settings_.find(node.name()) != nullptr ? *settings_.find(node.name()) : node_settings::node{}),
        start_unit_(std::move(start_unit)),
        peers_(*this, listed_.zone, settings_.declined, settings_.gateway),
        map_(*this, peers_, settings_.index.recent_names_bytes, [this](const cluster_map& map) { time_.start(map); }),
        admitting_(*this) {
    handle(&keeper::on_heartbeat, &keeper::on_refresh_reports, &keeper::on_refresh_map, &keeper::on_replace_map,
           &keeper::on_renew_map, &keeper::on_add_drive, &keeper::on_edit_registry, &keeper::on_renew_page,
           &keeper::on_prepare_to_stop);
  }

private:
  void on_start() override {
    for (const auto& path : listed_.drives) add_unit(path);
    for (const auto& other : settings_.nodes) peers_.watch_node(node_id_of(other.name), other.name, true);
    peers_.publish();
    keep_running("checking the cluster map", [this] { return tend(); });
    keep_running("posting reports", [this] { return keep_house(); });
  }

  task<heartbeat::reply> on_heartbeat(heartbeat request) {
    peers_.watch_node(request.from, "", false);
    if (request.fresh) CO_OK(co_await peers_.refresh_for(request.from));
    opened_ = opened_ || peers_.units_heard();
    heartbeat::reply reply{peers_.own()};
    // See `roster::publish` for why. A release that cannot read the map must not store what it is sent either.
    reply.report.drives_withheld = !opened_ || withdrawn_ || outdated_;
    if (withdrawn_) reply.report.serving = false;
    reply.report.wall = node().world().wall();
    reply.report.clock = time_.read();
    co_return reply;
  }

  task<prepare_to_stop::reply> on_prepare_to_stop(prepare_to_stop request) {
    peers_.set_stopping();
    withdrawn_ = withdrawn_ || request.last;
    CO_OK(co_await peers_.refresh());
    if (request.last) CO_OK(co_await await_last_requests(*this));
    co_return prepare_to_stop::reply{};
  }

  task<refresh_reports::reply> on_refresh_reports(refresh_reports /*request*/) {
    CO_OK(co_await peers_.refresh());
    co_return refresh_reports::reply{};
  }

  task<refresh_map::reply> on_refresh_map(refresh_map /*request*/) {
    if (peers_.own().cluster == cluster_id{}) co_return fail(errc::unavailable, node().board().obstacle());
    const auto verified = co_await map_.verify();
    if (!verified && peers_.own().serving && !std::exchange(in_doubt_, true)) peers_.changed().notify();
    CO_OK(verified);
    co_return refresh_map::reply{};
  }

  task<replace_map::reply> on_replace_map(replace_map request) {
    CO_OK(co_await map_.replace(std::move(request.map)));
    co_return replace_map::reply{};
  }

  task<renew_map::reply> on_renew_map(renew_map request) {
    CO_OK(co_await map_.renew(std::move(request.successor)));
    co_return renew_map::reply{};
  }

  task<edit_registry::reply> on_edit_registry(edit_registry request) {
    CO_OK(co_await map_.edit(std::move(request)));
    co_return edit_registry::reply{};
  }

  task<renew_page::reply> on_renew_page(renew_page request) {
    CO_OK(co_await map_.renew(std::move(request)));
    co_return renew_page::reply{};
  }

  task<add_drive::reply> on_add_drive(add_drive request) {
    CO_OK(co_await map_.verify());
    if (!request.path.starts_with('/')) co_return fail(errc::invalid, "give the drive's absolute path on its node");
    while (request.path.size() > 1 && request.path.ends_with('/')) request.path.pop_back();
    if (units_.size() >= max_units) co_return fail(errc::over_quota, "a node has at most 1,024 drives");
    CO_TRY(const auto turn, co_await admitting_.enter());
    CO_OK(follow_departures(node().board().map()->map));
    const bool known = units_.contains(request.path);
    const size_t unit = add_unit(request.path);
    const auto taken = co_await take_in(unit, request.force);
    if (!taken && !known && !map_wants(request.path)) remove_unit(request.path);
    CO_OK(taken);
    const drive_id drive = *taken;
    CO_OK(co_await update_entries());
    std::function edit = [&](cluster_map& map) { return reinstate_drive(map, drive, wall()); };
    CO_OK(co_await change_map(*this, std::move(edit)));
    CO_OK(co_await departures_.reopen(unit));
    co_return add_drive::reply{drive};
  }

  /// The drive of the cluster that is at the unit's path, made if need be.
  task<drive_id> take_in(size_t unit, bool force) {
    const instant deadline = now() + new_drive_patience;
    CO_OK(co_await peers_.poll_unit(unit));
    while (peers_.report_of(unit).opening && now() < deadline) CO_OK(co_await peers_.poll_unit(unit));
    if (is_empty(peers_.report_of(unit))) {
      const auto known = node().board().map();
      if (!force) CO_OK(check_own_disk(known->map, peers_.own().drives, peers_.report_of(unit)));
      if (!force) CO_OK(may_admit(known->map, node().name(), peers_.report_of(unit)));
      CO_OK(co_await format(unit));
    }
    const auto drive = peers_.report_of(unit);
    if (drive.condition == drive_condition::closed) co_return drive.drive;
    if (drive.condition != drive_condition::working || drive.cluster != peers_.own().cluster) {
      co_return fail(errc::invalid, "cannot add it: " + problem_with(drive));
    }
    if (node().board().live()->find(drive.drive) == nullptr) {
      co_return fail(errc::invalid,
                     fmt::format("{} is a copy of drive {}; empty it first", drive.path, to_string(drive.drive)));
    }
    co_return drive.drive;
  }

  static bool is_empty(const drive_report& drive) {
    return drive.condition == drive_condition::blank || drive.condition == drive_condition::absent;
  }

  /// The unit for a path, started if there is none yet.
  size_t add_unit(const std::string& path) {
    if (const auto found = units_.find(path); found != units_.end()) return found->second;
    const size_t unit = next_unit_++;
    start_unit_(unit, path);
    peers_.watch_unit(unit, path, settings_.one_folder && unit < listed_.drives.size());
    return units_[path] = unit;
  }

  void remove_unit(const std::string& path) {
    const size_t unit = units_.extract(path).mapped();
    tell(node().local<role::unit>(unit), stop_unit());
    peers_.forget_unit(unit);
    problems_.erase(unit);
  }

  /// Whether the node opens the drive because of its entry.
  static bool opens(const drive_entry& drive, const std::string& node) {
    // One that was abandoned only for being away may come back, or be replaced at its path.
    const bool left_for_good = drive.retired && drive.state == drive_state::abandoned;
    return drive.added_by_command && !left_for_good && drive.replaced_by == drive_id{} && drive.node == node;
  }

  bool map_wants(const std::string& path) const {
    const auto known = node().board().map();
    return std::ranges::any_of(known->map.drives,
                               [&](const auto& drive) { return drive.path == path && opens(drive, node().name()); });
  }

  /// Whether neither the config nor the map expects a drive there any more, as when its drive has moved.
  bool is_vacated(const std::string& path) const {
    const auto* listed = settings_.find(node().name());
    if (listed != nullptr && std::ranges::count(listed->drives, path) > 0) return false;
    const auto known = node().board().map();
    const auto live = node().board().live();
    return std::ranges::none_of(known->map.drives, [&](const drive_entry& drive) {
      return drive.path == path && opens(drive, node().name()) && live->find(drive.id) == nullptr;
    });
  }

  /// Not while a drive of this node is away, which may yet turn up at one of them.
  void drop_vacated_paths() {
    const auto known = node().board().map();
    const auto live = node().board().live();
    const auto is_away = [&](const drive_entry& drive) {
      return drive.node == node().name() && in_service(drive) && live->find(drive.id) == nullptr;
    };
    if (std::ranges::any_of(known->map.drives, is_away)) return;
    for (const auto& [path, unit] : std::map(units_)) {
      if (is_empty(peers_.report_of(unit)) && is_vacated(path)) remove_unit(path);
    }
  }

  task<> tend() {
    while (true) {
      follow_reload();
      const auto standing = co_await find_standing();
      const auto known = node().board().map();
      peers_.set_standing(known ? known->map.version : 0, standing.ok());
      node().board().set_obstacle(standing ? "" : standing.error().message);
      note_standing(standing);
      (void)co_await peers_.changed().wait(now() + roster::beat);
    }
  }

  void note_standing(const result<>& standing) {
    auto& board = node().board();
    outdated_ = standing.is(errc::newer_format) || (outdated_ && !standing);
    served_once_ = served_once_ || standing.ok();
    const bool starting = !opened_ || peers_.own().cluster == cluster_id{};
    // A map that is changing hands has a quorum, and on slow disks takes a while.
    if (standing || standing.is(errc::fenced) || standing.is(errc::uncertain)) {
      board.set_refuses_from(instant::max());
    } else if (!starting && board.refuses_from() == instant::max()) {
      board.set_refuses_from(now() + (served_once_ ? longest_hiccup : backoff::usual_patience));
    }
  }

  /// Takes in the nodes, and this node's drives, that the config file has gained.
  void follow_reload() {
    const auto fresh = node().board().reloaded_settings();
    if (std::exchange(reloaded_, fresh) == fresh) return;
    for (const auto& other : settings_.nodes) peers_.dismiss_node(node_id_of(other.name), false);
    settings_.nodes = fresh->nodes;
    settings_.standard = fresh->standard;
    for (const auto& other : settings_.nodes) peers_.watch_node(node_id_of(other.name), other.name, true);
    watched_version_ = 0;
    for (const auto& path : settings_.find(node().name())->drives) {
      if (units_.size() < max_units) add_unit(path);
    }
  }

  /// Succeeds if the node can serve reads and writes.
  task<> find_standing() {
    if (!admitted_once_ && !peers_.units_heard()) co_return fail(errc::unavailable, "the drives are being opened");
    opened_ = true;
    if (peers_.own().cluster == cluster_id{}) CO_OK(co_await form_cluster(*this, settings_, peers_, map_));
    // A node that has learned of its own removal reaches no quorum any more.
    if (const auto known = node().board().map()) CO_OK(follow_departures(known->map));
    if (std::exchange(in_doubt_, false) || due_for_check()) CO_OK(co_await verify_or_look_for_drives());
    watch_what_the_map_lists(node().board().map()->map);
    // The first time, be whole before saying so. Later, a slow disk must not hold up the checks.
    if (!admitted_once_) {
      if (!peers_.units_heard()) co_return fail(errc::unavailable, "the drives are being opened");
      (void)co_await admit();
      // Or the first writes, here and elsewhere, would go round drives that have only just come; and a node that has
      // only just connected would not tell this one of a removed key.
      CO_OK(co_await peers_.refresh(true));
      admitted_once_ = true;
    } else if (admitting_.waiting() == 0) {
      spawn(admit());
    }
    const auto known = node().board().map();
    const auto live = node().board().live();
    if (known->map.format_level < lowest_working_level) {
      co_return fail(errc::unavailable,
                     "the store takes no changes until its cluster map has been upgraded, which needs a quorum of "
                     "drives that take writes");
    }
    departures_.review(*known);
    const auto writable = [&](const member& one) { return live->takes_writes(one.drive); };
    if (std::cmp_less(std::ranges::count_if(known->record.members, writable), quorum_of(known->record))) {
      co_return fail(errc::unavailable, fmt::format("no quorum: {} of the cluster map's {} drives must take writes",
                                                    quorum_of(known->record), known->record.members.size()));
    }
    co_return done{};
  }

  /// The map's quorum may need drives and nodes that only the map itself lists.
  task<> verify_or_look_for_drives() {
    auto verified = co_await map_.verify();
    if (verified || node().board().map() || now() < next_glimpse_) co_return verified;
    next_glimpse_ = now() + verify_every;
    const auto hint = co_await map_.glimpse();
    if (hint) watch_what_the_map_lists(*hint);
    watched_version_ = 0;
    co_return verified;
  }

  bool due_for_check() const {
    const auto known = node().board().map();
    if (!known || !peers_.own().serving || now() - node().board().verified_at() >= verify_every) return true;
    const auto live = node().board().live();
    return std::ranges::any_of(live->nodes, [&](const auto& peer) {
      return peer.second.up && peer.second.report.map_version > known->map.version;
    });
  }

  /// Fails if this node is among those that were removed.
  result<> follow_departures(const cluster_map& map) {
    for (const former_node& former : map.former_nodes) peers_.dismiss_node(node_id_of(former.name), former.removed);
    if (!is_removed_node(map, node().name())) return done{};
    return fail(errc::unavailable, fmt::format("node {} has been removed from the store; stop it", node().name()));
  }

  void watch_what_the_map_lists(const cluster_map& map) {
    if (std::exchange(watched_version_, map.version) == map.version) return;
    for (const auto& other : map.nodes) peers_.watch_node(node_id_of(other.name), other.name, true);
    const std::string name = earlier_name(map, node().name(), peers_.own().drives).value_or(node().name());
    for (const auto& drive : map.drives) {
      if (opens(drive, name)) add_unit(drive.path);
    }
  }

  task<> admit() {
    CO_TRY(const auto turn, co_await admitting_.enter());
    drop_vacated_paths();
    // NOLINTNEXTLINE(modernize-loop-convert): drives come and go while it waits
    for (size_t at = 0; at < peers_.own().drives.size(); ++at) {
      const size_t unit = peers_.own().drives[at].unit;
      const auto joined = co_await join(unit);
      const auto problem = joined ? problem_with(peers_.report_of(unit)) : joined.error().message;
      if (std::exchange(problems_[unit], problem) != problem && !problem.empty()) log().warn("{}", problem);
    }
    co_return co_await update_entries();
  }

  std::string problem_with(const drive_report& drive) const {
    if (drive.cluster != cluster_id{} && drive.cluster != peers_.own().cluster) {
      return fmt::format("{} is another cluster's drive, and is left alone; remove it or empty it", drive.path);
    }
    if (drive.condition == drive_condition::closed) return "";
    return drive.problem.empty() ? "" : fmt::format("drive {}: {}", drive.path, drive.problem);
  }

  /// Makes a blank path a drive of the cluster, if the map allows it.
  task<> join(size_t unit) {
    if (!is_empty(peers_.report_of(unit)) || is_vacated(peers_.report_of(unit).path)) co_return done{};
    CO_OK(may_admit(node().board().map()->map, node().name(), peers_.report_of(unit)));
    co_return co_await format(unit);
  }

  task<> format(size_t unit) {
    const auto drive = peers_.report_of(unit);
    const format_drive request{drive.drive, peers_.own().cluster};
    CO_OK(co_await ask(node().local<role::unit>(unit), request, unit_timeout));
    log().info("{} has joined as drive {}", drive.path, to_string(drive.drive));
    co_return co_await peers_.poll_unit(unit);
  }

  void enter_self(cluster_map& map, const liveness& live) {
    const auto present = [&](drive_id drive) { return live.find(drive) != nullptr; };
    if (!listed_.name.empty()) {
      // While the other name still answers, these are copies of its drives, or it is about to fall silent.
      const auto earlier = earlier_name(map, node().name(), peers_.own().drives);
      if (earlier && !live.up(node_id_of(*earlier))) rename_node(map, *earlier, node().name());
      auto& entry = enter_node(map, {listed_.name, listed_.zone, listed_.address, this_release.format_level});
      if (const auto& clock = time_.read(); clock && worth_storing(*clock, entry.clock)) entry.clock = clock;
    }
    enter_drives(map, node().name(), peers_.own().drives, listed_.drives.size(), present, wall());
  }

  /// Brings what the map says of this node and its drives up to date.
  task<> update_entries() {
    for (int attempt = 0;; ++attempt) {
      const auto known = node().board().map();
      const auto live = node().board().live();
      if (is_removed_node(known->map, node().name())) co_return done{};
      // Compare these few entries first: copying the whole map four times a second would keep an idle node busy.
      cluster_map part{.cluster = known->map.cluster, .nodes = known->map.nodes, .drives = known->map.drives};
      enter_self(part, *live);
      if (part.nodes == known->map.nodes && part.drives == known->map.drives) co_return done{};
      auto next = known->map;
      enter_self(next, *live);
      auto replaced = co_await map_.replace(std::move(next));
      if (replaced || attempt == 2) co_return replaced;
      CO_OK(co_await map_.verify());
    }
  }

  task<> keep_house() {
    for (auto trimmed = now();;) {
      CO_OK(co_await sleep(roster::beat));
      peers_.publish();
      time_.advance();
      if (now() - trimmed < trim_every) continue;
      buffer::trim_pool();
      trimmed = now();
    }
  }

  node_settings settings_;
  node_settings::node listed_;
  unit_starter start_unit_;
  roster peers_;
  timekeeper time_{*this};
  map_copy map_;
  turnstile admitting_;
  departures departures_{*this, peers_};
  std::map<std::string, size_t> units_;  ///< By path. Those of the config come first, and no number is used twice.
  size_t next_unit_ = 0;
  std::map<size_t, std::string> problems_;  ///< By unit: the last one logged.
  uint64_t watched_version_ = 0;
  instant next_glimpse_{};
  std::shared_ptr<const node_settings> reloaded_;
  bool opened_ = false;  ///< Every unit that it started with has answered.
  bool admitted_once_ = false;
  bool served_once_ = false;
  bool in_doubt_ = false;   ///< A check of the map has failed since the node last looked at its standing.
  bool outdated_ = false;   ///< The store is at a format level above this release's.
  bool withdrawn_ = false;  ///< It is about to stop.
};

}  // namespace

std::unique_ptr<service> make_keeper(node_context& node, node_settings settings, unit_starter start_unit) {
  return std::make_unique<keeper>(node, std::move(settings), std::move(start_unit));
}

}  // namespace strew
