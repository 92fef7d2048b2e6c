#include "tests/simulation/faults/mishaps.hpp"

namespace strew::test {

mishaps::mishaps(stage shared) : stage_(shared) {
  for (const auto kind :
       {&mishaps::stop_node, &mishaps::cut_all_power, &mishaps::cut_power_on_laggards, &mishaps::die_in_mid_write,
        &mishaps::pause_node, &mishaps::partition, &mishaps::spoil_network, &mishaps::jump_clock, &mishaps::slow_drive,
        &mishaps::lag_drive, &mishaps::hang_drive, &mishaps::fail_drive, &mishaps::fill_drives, &mishaps::unplug_drive,
        &mishaps::swap_drives}) {
    if (stage_.one_in(2)) kinds_.push_back(kind);
  }
}

void mishaps::strike() {
  if (!kinds_.empty()) (this->*stage_.any_of(kinds_))();
}

void mishaps::end_later(std::function<void()> ending, duration at_least) {
  endings_[++started_] = std::move(ending);
  stage_.cluster.world.after(at_least + stage_.some_time(8s), [this, which = started_] {
    if (const auto due = endings_.extract(which)) due.mapped()();
  });
}

void mishaps::end_all() {
  for (const auto& [which, ending] : std::exchange(endings_, {})) ending();
  for (unsigned node = 0; node < stage_.cluster.size(); ++node) stage_.cluster.restart(node);
  stage_.note("all mishaps end");
}

void mishaps::restart_later(unsigned node) {
  end_later([this, node] { stage_.cluster.restart(node); });
}

std::optional<std::string> mishaps::any_mounted_path() const {
  auto path = stage_.any_of(stage_.cluster.paths());
  if (!stage_.cluster.disks.at(path)) return std::nullopt;
  return path;
}

void mishaps::stop_node() {
  constexpr std::array ways{std::pair(&sim_cluster::stop, "fault: clean stop"),
                            std::pair(&sim_cluster::crash, "fault: kill -9"),
                            std::pair(&sim_cluster::cut_power, "fault: power cut")};
  const unsigned node = stage_.any_node();
  const auto [way, event] = ways.at(stage_.below(ways.size()));
  stage_.note(event, stage_.cluster.name(node));
  (stage_.cluster.*way)(node);
  restart_later(node);
}

void mishaps::cut_all_power() {
  const auto cut = [this] {
    stage_.note("fault: power cut on all nodes");
    for (unsigned node = 0; node < stage_.cluster.size(); ++node) {
      stage_.cluster.cut_power(node);
      restart_later(node);
    }
  };
  if (stage_.one_in(2)) return cut();
  // Or as the next writes are under way, with every disk that takes one dying in the middle.
  for (const auto& [path, disk] : stage_.cluster.disks.disks()) disk->inject.steps_to_live = stage_.below(4);
  const auto any_down = [this] {
    for (unsigned node = 0; node < stage_.cluster.size(); ++node) {
      if (!stage_.cluster.running(node)) return true;
    }
    return false;
  };
  stage_.cluster.run_until(any_down, 1s);
  stage_.cluster.run_for(stage_.some_time(2ms));
  cut();
}

/// What is acknowledged meanwhile is on no more drives than it has to be.
void mishaps::cut_power_on_laggards() {
  stage_.note("fault: drives lag, then the power fails");
  const auto paths = stage_.cluster.paths();
  for (const auto& path : paths) {
    if (stage_.one_in(2)) stage_.cluster.slow_drive(path, 5s);
  }
  stage_.cluster.run_for(stage_.cluster.world.between({}, 600ms));
  cut_all_power();
  for (const auto& path : paths) stage_.cluster.slow_drive(path, {});
}

void mishaps::die_in_mid_write() {
  const auto path = any_mounted_path();
  if (!path) return;
  stage_.note("fault: power cut in mid-write", *path);
  const auto disk = stage_.cluster.disks.at(*path);
  disk->inject.steps_to_live = stage_.below(12);
  end_later([this, disk, node = stage_.cluster.node_of(*path)] {
    disk->inject.steps_to_live.reset();
    stage_.cluster.restart(node);
  });
}

void mishaps::pause_node() {
  const unsigned node = stage_.any_node();
  stage_.note("fault: pause", stage_.cluster.name(node));
  stage_.cluster.pause(node);
  end_later([this, node] { stage_.cluster.resume(node); });
}

void mishaps::partition() {
  auto& cluster = stage_.cluster;
  const unsigned one = stage_.any_node();
  const unsigned other = stage_.any_node();
  if (cluster.size() == 1) return;
  if (one != other && stage_.one_in(2)) {
    stage_.note("fault: one-way cut", cluster.name(one) + " to " + cluster.name(other));
    cluster.network.cut(cluster.id(one), cluster.id(other));
  } else {
    stage_.note("fault: partition", cluster.name(one) + " " + cluster.name(other));
    cluster.partition({one, other});
  }
  end_later([&cluster] { cluster.network.heal(); });
}

void mishaps::spoil_network() {
  auto& conditions = stage_.cluster.network.conditions;
  const auto some = [this] { return static_cast<unsigned>(stage_.one_in(2) ? 0 : stage_.below(200)); };
  conditions = {.most_delay = 300us + stage_.some_time(50ms),
                .lost_per_mille = some(),
                .repeated_per_mille = some(),
                .straggling_per_mille = some()};
  stage_.note("fault: bad network", fmt::format("losing {} in 1000", conditions.lost_per_mille));
  end_later([&conditions] { conditions = {}; });
}

void mishaps::jump_clock() {
  const unsigned node = stage_.any_node();
  auto& clock_error = stage_.cluster.process(node).clock_error;
  constexpr std::array<duration, 3> farthest{10s, 48h, 24h * 365 * 20};
  clock_error = to_micros(stage_.some_time(farthest.at(stage_.below(farthest.size())))) * (stage_.one_in(2) ? 1 : -1);
  stage_.note("fault: clock jump", fmt::format("{} by {} s", stage_.cluster.name(node), clock_error / wall_second));
  end_later([&clock_error] { clock_error = 0; });
}

void mishaps::slow_drive() {
  const auto path = stage_.any_of(stage_.cluster.paths());
  stage_.note("fault: slow drive", path);
  stage_.cluster.slow_drive(path, stage_.some_time(3s));
  end_later([this, path] { stage_.cluster.slow_drive(path, {}); });
}

void mishaps::lag_drive() {
  const auto path = stage_.any_of(stage_.cluster.paths());
  stage_.note("fault: drive lags for long", path);
  stage_.cluster.slow_drive(path, 300ms + stage_.some_time(1s));
  end_later([this, path] { stage_.cluster.slow_drive(path, {}); }, 6s);
  if (stage_.one_in(4)) stage_.cluster.run_for(5s);  // so that it is noticed before the round ends
}

void mishaps::hang_drive() {
  const std::vector<std::vector<std::string>> ways{{"slices"}, {"slices", "records"}, {"slices", "records", "reads"}};
  const auto path = stage_.any_of(stage_.cluster.paths());
  stage_.note("fault: drive hangs", path);
  stage_.cluster.hang_drive(path, stage_.any_of(ways));
  end_later([this, path] { stage_.cluster.hang_drive(path, {}); }, 11s);
  if (stage_.one_in(4)) stage_.cluster.run_for(11s);
}

void mishaps::fail_drive() {
  constexpr std::array ways{std::pair(&fake_disk::faults::reads_fail, "fault: reads fail"),
                            std::pair(&fake_disk::faults::writes_fail, "fault: writes fail"),
                            std::pair(&fake_disk::faults::syncs_fail, "fault: syncs fail"),
                            std::pair(&fake_disk::faults::read_only, "fault: drive turns read-only")};
  const auto path = any_mounted_path();
  if (!path) return;
  const auto& way = ways.at(stage_.below(ways.size()));
  stage_.note(way.second, *path);
  const auto disk = stage_.cluster.disks.at(*path);
  disk->inject.*way.first = true;
  end_later([disk, flag = way.first] { disk->inject.*flag = false; });
}

void mishaps::fill_drives() {
  const uint64_t one_in = 1 + stage_.below(4);
  const bool to_the_last_byte = stage_.one_in(2);
  for (const auto& [path, disk] : stage_.cluster.disks.disks()) {
    if (!stage_.one_in(one_in)) continue;
    stage_.note(to_the_last_byte ? "fault: drive full to the last byte" : "fault: drive down to its reserve", path);
    const uint64_t left = stage_.below(to_the_last_byte ? 30'000 : disk->capacity_bytes() / 8);
    disk->inject.foreign_bytes = disk->capacity_bytes() - disk->used_bytes() - left;
    end_later([disk = disk] { disk->inject.foreign_bytes = 0; });
  }
}

void mishaps::unplug_drive() {
  const auto path = any_mounted_path();
  if (!path || stage_.cluster.disk(*path).inject.reads_fail) return;
  if (stage_.cluster.disk(*path).name_like("not a drive")) return;  // a stand-in, which another ending expects there
  stage_.note("fault: drive unplugged", *path);
  const auto disk = stage_.cluster.disks.at(*path);
  disk->cut_power();
  // Something stays at the path, as under a mount point, or the store would make a new directory there.
  stage_.cluster.replace_drive(*path);
  stage_.cluster.disk(*path).inject.reads_fail = true;
  const auto stand_in = stage_.cluster.disks.at(*path);
  stand_in->add_file("not a drive", "");
  end_later([this, disk, stand_in] {
    for (const auto& [where, mounted] : std::map(stage_.cluster.disks.disks())) {
      if (mounted == stand_in) stage_.cluster.disks.mount(where, disk);
    }
  });
}

void mishaps::swap_drives() {
  auto& cluster = stage_.cluster;
  const unsigned node = stage_.any_node();
  const auto one = stage_.any_of(cluster.settings.nodes[node].drives);
  const auto other = stage_.any_of(cluster.settings.nodes[node].drives);
  if (one == other) return;
  stage_.note("fault: drives swapped", one + " " + other);
  cluster.disks.mount(one, cluster.disks.mount(other, cluster.disks.at(one)));
}

}  // namespace strew::test
