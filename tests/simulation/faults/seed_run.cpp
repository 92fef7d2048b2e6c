#include "tests/simulation/faults/seed_run.hpp"

#include <algorithm>

#include "actors/framework/board.hpp"
#include "storage/index_code.hpp"
#include "tests/simulation/faults/audit.hpp"
#include "tests/simulation/faults/clan.hpp"
#include "tests/simulation/faults/damage.hpp"
#include "tests/simulation/faults/full_store.hpp"
#include "tests/simulation/faults/mishaps.hpp"
#include "tests/simulation/faults/ruin.hpp"
#include "tests/simulation/faults/upkeep.hpp"
#include "tests/simulation/faults/vault.hpp"
#include "tests/simulation/faults/workload.hpp"

namespace strew::test {
namespace {

/// That takes as long as several other runs.
bool runs_full(uint64_t seed) {
  return seed % 50 == 5;
}

cluster_shape shape_for(uint64_t seed) {
  struct layout {
    unsigned nodes;
    unsigned drives;
    policy standard;
  };
  constexpr std::array layouts{layout{3, 2, {4, 2}}, layout{3, 2, {4, 2}}, layout{4, 2, {4, 2}},
                               layout{1, 6, {4, 2}}, layout{3, 1, {1, 2}}, layout{4, 1, {2, 1}},
                               layout{3, 2, {2, 1}}, layout{3, 3, {4, 3}}, layout{3, 3, {4, 2}}};
  random_source random(mix(seed));
  const auto chosen = layouts.at(random.below(layouts.size()));
  index_sizes sizes;
  if (!runs_full(seed) && random.below(2) == 0) {
    sizes = {.seal_at_bytes = size_t{500} << random.below(6),
             .fewest_edits_to_fold = 4 + random.below(20),
             .node_bytes = 250 + random.below(150),
             .most_edits_to_fold = size_t{4} << random.below(4)};
    sizes.fewest_edits_to_fold = std::min(sizes.fewest_edits_to_fold, sizes.most_edits_to_fold);
  }
  if (random.below(2) == 0) sizes.recent_names_bytes = random.below(600);
  const size_t listed = random.below(2) == 0 ? 1 + random.below(20) : node_settings().listed_repairs;
  return {.nodes = chosen.nodes,
          .drives_per_node = chosen.drives,
          .standard = chosen.standard,
          .grace = random.below(2) == 0 ? 2s : 20s,
          .drive_bytes = uint64_t{16} << 20U,
          .seed = seed,
          .adjust =
              [sizes, listed](node_settings& settings) {
                settings.index = sizes;
                settings.listed_repairs = listed;
              },
          .start = start_with_lifecycle};
}

class seed_run {
public:
  explicit seed_run(uint64_t seed) : seed_(seed), cluster_(shape_for(seed)) {
    cluster_.uses_every_client = true;
    cluster_.before_stop = [this](node_context& node) { count_in(node.board().counters()); };
  }

  seed_report run() {
    auto outcome = play();
    // Users may never hear of it, since a read is tried again.
    if (times_logged("is on none of its drives") > 0) outcome = fail(errc::not_found, "a quorum showed no head");
    // A history that makes no sense says more than whatever it led to.
    const auto history = users_.verdict();
    count_the_rest();
    return {history ? outcome : history, counts_, cluster_.network.fingerprint()};
  }

private:
  result<> await_forming() {
    if (cluster_.until_serving()) return done{};
    return fail(errc::timeout, "the store does not form: " + cluster_.context(0).board().obstacle());
  }

  result<> play() {
    if (stage_.one_in(4)) trouble_forming();
    TRY_OK(await_forming());
    TRY_OK(mend_store(stage_));
    if (runs_full(seed_)) {
      TRY_OK(fill_and_empty(stage_));
      return eventually([this] { return reclaimed_and(audit_space); });
    }
    const bool deep = cluster_.settings.index.node_bytes < index_sizes().node_bytes;
    TRY_OK(cluster_.run(users_.make_buckets(deep ? 24 : 0)));
    if (stage_.one_in(2)) TRY_OK(vault_.fill());
    if (stage_.one_in(3)) TRY_OK(clan_.found());
    if (cluster_.size() > 1 && stage_.one_in(4)) TRY_OK(play_rush());
    for (uint64_t rounds = 1 + stage_.below(2); rounds > 0; --rounds) {
      const bool departure = cluster_.size() > 2 && stage_.one_in(6);
      TRY_OK(play_round(departure));
      TRY_OK(users_.verdict());
      TRY_OK(mend_store(stage_));
      if (departure) TRY_OK(finish_departure(stage_));
      TRY_OK(cluster_.run(users_.read_everything()));
      TRY_OK(clan_.check());
    }
    TRY_OK(eventually([this] { return reclaimed_and(audit_tolerance); }));
    TRY_OK(eventually([this] { return vault_.check(); }));
    TRY_OK(clan_.check());
    TRY(const auto tree, tree_of(cluster_, users_.buckets().front()));
    if (!tree.empty() && tree.front().level >= 2) stage_.note("work: trees of three levels or more");
    TRY(const auto head, head_of(cluster_, users_.buckets().front()));
    if (!head.root.base.layers.empty()) stage_.note("work: trees with layers");
    if (!cluster_.context(0).board().map()->map.pages.empty()) stage_.note("work: registries with pages");
    TRY_OK(survive_a_node());
    TRY_OK(vault_.empty());
    TRY_OK(clan_.empty());
    if (const uint64_t ruin = stage_.below(6); ruin == 0) {
      TRY_OK(lose_too_many_drives(stage_, users_.buckets()));
    } else if (ruin == 1) {
      TRY_OK(lose_a_tree_node(stage_, users_.buckets().front()));
    } else {
      TRY_OK(survive_the_most());
    }
    TRY_OK(cluster_.run(users_.remove_everything()));
    return eventually([this] { return reclaimed_and(audit_space); });
  }

  void trouble_forming() {
    stage_.note("fault: mishaps while the store forms");
    for (int strikes = 0; strikes < 4; ++strikes) {
      cluster_.run_for(stage_.some_time(600ms));
      mishaps_.strike();
    }
    cluster_.run_for(stage_.some_time(2s));
    mishaps_.end_all();
  }

  /// Commits follow each other faster than some frames travel, so a reader hears each member at another revision.
  result<> play_rush() {
    stage_.note("fault: frames overtaken by commits");
    cluster_.network.conditions = {.straggling_per_mille = 150, .straggle = 12ms};
    users_.start_rush(cluster_.world.now() + 250ms);
    if (!cluster_.run_until([this] { return users_.idle(); })) return fail(errc::timeout, "a user still waits");
    cluster_.network.conditions = {};
    return done{};
  }

  /// A write may be acknowledged with a single slice to spare. So while users write, one drive may be damaged; but at
  /// the start, with all in full health, as many as the policy promises.
  result<> play_round(bool departure) {
    for (const auto& [path, disk] : cluster_.disks.disks()) {
      disk->inject.reads_are_cached = stage_.one_in(2);
      disk->inject.cannot_punch = stage_.one_in(4);
    }
    std::shared_ptr<fake_disk> victim;
    const bool worst_damage = stage_.one_in(3);
    if (worst_damage) {
      for (const auto& path : paths_to_lose()) damage_drive(stage_, cluster_.disks.at(path));
    } else if (!stage_.one_in(4)) {
      victim = cluster_.disks.at(stage_.any_of(cluster_.paths()));
    }
    if (departure) begin_departure(stage_, !worst_damage);  // giving a node up as well is more than is promised
    const auto until = cluster_.world.now() + cluster_.world.between(2s, 10s);
    users_.start_users(until);
    clan_.start(until);
    while (cluster_.world.now() < until) {
      cluster_.run_for(stage_.some_time(2s));
      // Most faults matter only in the middle of something.
      const uint64_t begun = users_.requests();
      if (stage_.one_in(2) && cluster_.run_until([&] { return users_.requests() > begun; }, 1s)) {
        cluster_.run_for(stage_.some_time(8ms));
      }
      const uint64_t choice = stage_.below(10);
      if (choice < 5) mishaps_.strike();
      if (choice == 5 && victim) victim = damage_drive(stage_, victim);
      if (choice >= 6) vault_.pester();
      if (choice > 6) give_some_order(stage_);
      if (departure && choice % 2 == 0) try_removal(stage_);
    }
    mishaps_.end_all();
    if (!cluster_.run_until([this] { return users_.idle() && clan_.idle(); }, 15min))
      return fail(errc::timeout, "a user still waits");
    return done{};
  }

  /// As many as every segment and every record can lose.
  std::vector<std::string> paths_to_lose() {
    const auto known = cluster_.context(0).board().map();
    unsigned count = known->record.tolerance;
    for (const record_ref* record : known->records()) count = std::min<unsigned>(count, record->tolerance);
    for (const auto& entry : known->map.policies) count = in_use(entry) ? std::min<unsigned>(count, entry.m) : count;
    auto paths = cluster_.paths();
    while (paths.size() > count) paths.erase(paths.begin() + static_cast<ptrdiff_t>(stage_.below(paths.size())));
    return paths;
  }

  /// If the groups that hold objects outlast a node, and records can, so must the store, whatever other policies it
  /// has.
  result<> survive_a_node() {
    const auto known = cluster_.context(0).board().map();
    const topology layout(known->map);
    for (const auto& laid_out : known->map.groups) {
      const auto& entry = known->map.policies.at(raw(laid_out.policy));
      const bool outlasts = survival_of(layout, laid_out.drives, entry.m).nodes > 0 && entry.k > entry.m;
      if (in_use(entry) && !outlasts) return done{};
    }
    if (known->map.policies.size() == 1 && !stage_.one_in(4)) return done{};
    const unsigned node = stage_.any_node();
    stage_.note("fault: a node cut off from a healthy store", cluster_.name(node));
    cluster_.partition({node});
    for (const bucket_id bucket : users_.buckets()) {
      const auto read = [&] { return contents_of(cluster_, (node + 1) % cluster_.size(), bucket).ok(); };
      if (!cluster_.poll_until(read, 10s)) return fail(errc::unavailable, "the store does not outlast a node");
    }
    cluster_.network.heal();
    return mend_store(stage_);
  }

  result<> survive_the_most() {
    const auto paths = paths_to_lose();
    for (unsigned node = 0; node < cluster_.size(); ++node) cluster_.cut_power(node);
    for (const auto& path : paths) {
      stage_.note("damage: drive replaced in a power cut", path);
      cluster_.replace_drive(path);
    }
    mishaps_.end_all();
    if (!cluster_.until_serving()) return fail(errc::unavailable, "the store does not survive what it promises");
    TRY_OK(eventually([this] { return cluster_.run(users_.read_everything()); }));
    return mend_store(stage_);
  }

  result<> reclaimed_and(result<> (*audit)(sim_cluster&)) {
    TRY_OK(finish_deleting_buckets(cluster_));
    TRY_OK(reclaim_all(stage_));
    TRY_OK(mend_store(stage_));
    return audit(cluster_);
  }

  /// With ever longer pauses, up to past the time for which an abandoned write is spared.
  result<> eventually(const std::function<result<>()>& check) {
    for (duration pause = 1s; true; pause *= 3) {
      auto outcome = check();
      if (outcome || pause > 15min) return outcome;
      cluster_.caller().log().debug("not yet: {}", outcome.error().message);
      cluster_.run_for(pause);
    }
  }

  void count_in(const node_counters& counters) {
    counts_["recovery: takeovers"] += counters.takeovers;
    counts_["recovery: record reads fetched again"] += counters.refetched_reads;
    counts_["recovery: late or bad slices replaced"] += counters.replaced_slices;
    counts_["recovery: segments written with a lower k"] += counters.lowered_segments;
  }

  uint64_t times_logged(std::string_view words) const {
    return std::ranges::count_if(cluster_.log(), [&](const auto& line) { return line.find(words) != line.npos; });
  }

  void count_the_rest() {
    if (const auto known = cluster_.running(0) ? cluster_.context(0).board().map() : nullptr) {
      counts_["work: policies converted"] += std::ranges::count_if(known->map.policies, &policy_entry::converted_at);
      counts_["work: policies removed"] += std::ranges::count_if(known->map.policies, &policy_entry::removed);
      counts_["recovery: moves of the map"] += known->record.generation - 1;
      for (const bucket_entry& bucket : known->names.buckets())
        counts_["recovery: moves of a head"] += bucket.head.generation - 1;
    }
    for (unsigned node = 0; node < cluster_.size(); ++node) cluster_.crash(node);
    const auto& frames = cluster_.network.seen;
    counts_["fault: frames lost"] += frames.lost + frames.cut_off;
    counts_["fault: frames repeated"] += frames.repeated;
    counts_["fault: frames late"] += frames.straggled;
    for (const auto& [path, disk] : cluster_.disks.disks()) {
      counts_["fault: files torn"] += disk->seen.torn_files;
      counts_["fault: names lost"] += disk->seen.lost_names;
      counts_["fault: I/O errors met"] += disk->seen.failed_reads + disk->seen.failed_writes;
      counts_["fault: failed syncs met"] += disk->seen.failed_syncs;
      counts_["fault: writes refused for space"] += disk->seen.refused_for_space;
      counts_["work: holes punched"] += disk->seen.holes_punched;
      counts_["recovery: indexes rebuilt"] += disk->seen.index_rebuilds;
    }
    for (const auto& [words, event] : logged_events) counts_[event] += times_logged(words);
    counts_["work: simulated seconds"] += cluster_.world.elapsed() / 1s;
  }

  static constexpr std::array logged_events{std::pair("has a damaged record log", "recovery: new incarnations"),
                                            std::pair("takes writes again", "recovery: drives reopened"),
                                            std::pair("is much slower", "recovery: slow drives gone round"),
                                            std::pair("has not answered for", "recovery: hung drives gone round"),
                                            std::pair("is abandoned", "recovery: drives abandoned"),
                                            std::pair("is online again", "recovery: drives back online"),
                                            std::pair("is out of service", "recovery: drains finished")};

  uint64_t seed_;
  event_counts counts_;
  sim_cluster cluster_;
  stage stage_{cluster_, counts_};
  workload users_{stage_};
  vault vault_{stage_};
  clan clan_{stage_};
  mishaps mishaps_{stage_};
};

}  // namespace

seed_report run_seed(uint64_t seed) {
  return seed_run(seed).run();
}

}  // namespace strew::test
