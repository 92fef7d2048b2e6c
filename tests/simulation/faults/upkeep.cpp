#include "tests/simulation/faults/upkeep.hpp"

#include <algorithm>

#include "actors/framework/board.hpp"
#include "actors/monitor/orders.hpp"
#include "actors/monitor/policy_orders.hpp"
#include "actors/store_access/map_access.hpp"
#include "messages/monitor.hpp"
#include "messages/reclaim.hpp"
#include "storage/repair/drive_states.hpp"
#include "storage/topology.hpp"

namespace strew::test {
namespace {

constexpr unsigned most_simulated_nodes = 5;
constexpr const char* departure_event = "order: take a node out";
constexpr duration mending_limit = 3min;

task<> empty_and_delete(sim_cluster& cluster, unsigned node, bucket_id bucket) {
  CO_OK(co_await cluster.remove(node, bucket, "passing"));
  delete_bucket request{bucket};
  CO_OK(co_await cluster.ask<role::client>(node, std::move(request)));
  co_return done{};
}

task<> make_and_delete_bucket(sim_cluster& cluster, unsigned node, std::string name) {
  CO_TRY(const auto bucket, co_await cluster.make_bucket(node, name));
  std::string filler(20'000, 'x');
  std::ignore = co_await cluster.put(node, bucket, "passing", buffer::copy_of(filler));
  co_return co_await empty_and_delete(cluster, node, bucket);
}

task<> take_back_drives(service& self, std::vector<drive_id> drives) {
  return change_map(self, [&self, drives = std::move(drives)](cluster_map& map) -> result<> {
    for (const auto& entry : std::vector(map.drives)) {
      const bool out = entry.state == drive_state::abandoned || entry.state == drive_state::draining;
      if (out && std::ranges::count(drives, entry.id) > 0) TRY_OK(reinstate_drive(map, entry.id, self.wall()));
    }
    return done{};
  });
}

result<> carry_out_on(sim_cluster& cluster, unsigned node, std::function<task<>(service&)> order) {
  const auto outcome = cluster.start_on(node, std::move(order));
  if (!cluster.run_until([&] { return outcome->has_value(); })) return fail(errc::timeout, "an order had no answer");
  return **outcome;
}

/// The drives, once each works or has been closed after a drain.
result<std::vector<drive_id>> sound_drives(stage shared) {
  auto& cluster = shared.cluster;
  std::vector<drive_id> drives;
  result<> all_work = done{};
  for (const auto& path : cluster.paths()) {
    TRY(const auto described, cluster.call(path, describe_drive{}));
    if (described.report.condition != drive_condition::working &&
        described.report.condition != drive_condition::closed) {
      all_work = fail(errc::unavailable, fmt::format("drive {} does not work: {}", path, described.report.problem));
    }
    drives.push_back(described.report.drive);
  }
  TRY_OK(all_work);
  return drives;
}

result<> full_health(const store_status& status) {
  if (status.outlook == repair_outlook::settled && status.health == health::ok) return done{};
  auto why = fmt::format("health {}, outlook {}: {}", raw(status.health), raw(status.outlook), status.activity);
  for (const auto& obstacle : status.progress.obstacles) why += "; " + obstacle;
  for (const auto& warning : status.warnings) why += "; " + warning;
  for (const auto& lost : status.progress.lost) why += fmt::format("; lost {}/{}", lost.bucket, lost.key);
  for (const auto& [kind, items] : status.progress.histogram) {
    why += fmt::format("; {} at tolerance {}, deficit {}", items, kind.tolerance, kind.deficit);
  }
  return fail(errc::unavailable, why);
}

/// Whatever the store may still have needed of a removed node is gone with it.
void part_with_removed_node(stage shared) {
  auto& cluster = shared.cluster;
  const auto known = cluster.running(0) ? cluster.context(0).board().map() : nullptr;
  if (!known || !is_removed_node(known->map, cluster.name(cluster.size() - 1))) return;
  shared.note("work: nodes removed", cluster.name(cluster.size() - 1));
  cluster.drop_last_node();
}

/// To any code with parity that has room for a majority, also during another conversion.
void order_some_conversion(stage shared, unsigned node, const cluster_map& map) {
  const auto drives = static_cast<unsigned>(std::ranges::count_if(map.drives, in_service));
  if (drives < 3) return;
  const auto width = 3 + static_cast<unsigned>(shared.below(drives - 2));
  const auto m = 1 + static_cast<unsigned>(shared.below(std::min(width - 1, 3U)));
  const auto name = shared.any_of(map.policies).name;
  shared.note("order: convert", fmt::format("{} to {}+{}", name, width - m, m));
  shared.cluster.start_on<conversion_effect>(node, [name, width, m](service& self) {
    return order_conversion(self, name, {width - m, m}, conversion_terms::even_if_weaker);
  });
}

/// One look at the store. `scrubbed` says whether every drive has been told to scrub since it was last disturbed.
result<> mend_further(stage shared, bool& scrubbed) {
  auto& cluster = shared.cluster;
  const bool was_scrubbed = std::exchange(scrubbed, false);
  part_with_removed_node(shared);
  TRY(const auto drives, sound_drives(shared));
  const unsigned node = shared.any_node();
  if (!cluster.until_serving(5s)) return fail(errc::unavailable, cluster.context(node).board().obstacle());
  if (!was_scrubbed) TRY_OK(carry_out_on(cluster, node, [](service& self) { return order_survey(self, true); }));
  scrubbed = true;
  TRY(const auto reply, cluster.call<role::monitor>(node, get_status{}));
  const auto is_out = [&](const drive_status& one) {
    return one.state >= drive_state::draining && std::ranges::count(drives, one.id) > 0;
  };
  auto healthy = full_health(reply.status);
  if (!healthy && reply.status.outlook != repair_outlook::working && std::ranges::any_of(reply.status.drives, is_out)) {
    shared.note("recovery: drives taken back into service");
    TRY_OK(carry_out_on(cluster, node, [drives](service& self) { return take_back_drives(self, drives); }));
  }
  return healthy;
}

}  // namespace

void give_some_order(stage shared) {
  auto& cluster = shared.cluster;
  const unsigned node = shared.any_node();
  const auto known = cluster.running(node) ? cluster.context(node).board().map() : nullptr;
  if (!known) return;
  const uint64_t choice = shared.below(22);
  if (choice < 9) {
    shared.note("order: reclaim", cluster.name(node));
    cluster.start(cluster.ask<role::reclaimer>(node, start_reclaim{}));
  } else if (choice < 11) {
    shared.note("order: scrub");
    cluster.start_on<done>(node, [](service& self) { return order_survey(self, true); });
  } else if (choice == 11 && cluster.size() < most_simulated_nodes && !shared.counts.contains(departure_event)) {
    shared.note("order: add a node");
    cluster.add_node(1 + static_cast<unsigned>(shared.below(2)));
  } else if (choice == 12 || choice == 13) {
    const auto drive = to_string(shared.any_of(known->map.drives).id);
    shared.note("order: drain", drive);
    cluster.start_on<drive_id>(node, [drive](service& self) { return order_drain(self, drive); });
  } else if (choice == 14) {
    const auto standard = known->map.policies.front();
    shared.note("order: widen");
    cluster.start_on<done>(
        node, [standard](service& self) { return order_widening(self, standard.name, {standard.k, standard.m + 1U}); });
  } else if (choice > 18) {
    order_some_conversion(shared, node, known->map);
  } else if (choice == 18) {
    shared.note("order: remove a policy");
    cluster.start_on<done>(node, [](service& self) { return order_policy_removal(self, "WIDE"); });
  } else if (choice > 15) {
    // As wide as the store, and with more parity than any other: so it survives fewer nodes, and more drives.
    const auto listed = static_cast<size_t>(std::ranges::count_if(known->map.drives, in_service));
    const auto width = static_cast<unsigned>(std::min(listed, cluster.paths().size()));  // a dead one may be listed yet
    const unsigned m = std::ranges::max(known->map.policies, {}, &policy_entry::m).m + 1U;
    if (known->map.policies.size() > 1 || width <= m) return;
    shared.note("order: add a policy");
    cluster.start_on<done>(node, [width, m](service& self) { return order_new_policy(self, "WIDE", {width - m, m}); });
  } else {
    shared.note("order: make and delete a bucket");
    cluster.start(make_and_delete_bucket(cluster, node, fmt::format("passing-{}", shared.below(UINT32_MAX))));
  }
}

void begin_departure(stage shared, bool may_die) {
  auto& cluster = shared.cluster;
  const unsigned last = cluster.size() - 1;
  const bool dead = shared.one_in(2) && may_die;
  shared.note(departure_event, cluster.name(last) + (dead ? ", which is dead" : ""));
  if (dead) {
    cluster.crash(last);
    cluster.run_for(2s);
  }
  cluster.start_on<done>(0, [name = cluster.name(last)](service& self) { return order_node_drain(self, name, true); });
}

void try_removal(stage shared) {
  auto& cluster = shared.cluster;
  const unsigned node = shared.any_node();
  if (!cluster.running(node)) return;
  const auto name = cluster.name(cluster.size() - 1);
  shared.note("order: remove a node", name);
  cluster.start_on<done>(node, [name](service& self) { return order_node_removal(self, name, false); });
}

result<> finish_departure(stage shared) {
  auto& cluster = shared.cluster;
  const auto name = cluster.name(cluster.size() - 1);
  const auto known = cluster.context(0).board().map();
  const auto stays = [&](const drive_entry& drive) { return drive.node == name && !drive.retired; };
  if (cluster.size() == 1 || std::ranges::any_of(known->map.drives, stays)) return done{};
  result<> outcome = done{};
  const auto removed = [&] {
    outcome = carry_out_on(cluster, 0, [name](service& self) { return order_node_removal(self, name, false); });
    return outcome.ok();
  };
  if (!cluster.poll_until(removed, 30s)) return fail(errc::timeout, "a drained node stays: " + outcome.error().message);
  return mend_store(shared);
}

result<> mend_store(stage shared) {
  bool scrubbed = false;
  result<> outcome = done{};
  const auto mended = [&] { return (outcome = mend_further(shared, scrubbed)).ok(); };
  if (shared.cluster.poll_until(mended, mending_limit, 500ms)) return done{};
  return fail(outcome.error().code, "the store does not return to full health: " + outcome.error().message);
}

result<> finish_deleting_buckets(sim_cluster& cluster) {
  TRY(const auto read, cluster.call<role::client>(0, get_map{}));
  for (const auto& bucket : read.names.buckets) {
    if (!bucket.name.starts_with("passing-")) continue;
    if (bucket.deleted == 0) TRY_OK(cluster.run(empty_and_delete(cluster, 0, bucket.id)));
    TRY_OK(cluster.call<role::client>(0, purge_bucket{bucket.id}));
  }
  return done{};
}

result<> reclaim_all(stage shared) {
  auto& cluster = shared.cluster;
  for (unsigned node = 0; node < cluster.size(); ++node) {
    TRY(const auto started, cluster.call<role::reclaimer>(node, start_reclaim{}));
    result<describe_reclaim::reply> state = describe_reclaim::reply{};
    const auto over = [&] {
      state = cluster.call<role::reclaimer>(node, describe_reclaim{});
      return !state || state->finished_pass >= started.pass;
    };
    if (!cluster.poll_until(over, mending_limit, 50ms)) return fail(errc::timeout, "reclaiming does not end");
    if (!state) return state.error();
    if (!state->failures.empty()) return fail(errc::unavailable, "reclaiming failed: " + state->failures.front());
    shared.counts["recovery: bytes reclaimed"] += state->removed_bytes;
  }
  return done{};
}

}  // namespace strew::test
