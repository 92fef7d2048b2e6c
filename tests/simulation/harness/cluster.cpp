#include "tests/simulation/harness/cluster.hpp"

#include <algorithm>
#include <cstdlib>

#include "actors/framework/board.hpp"

namespace strew::test {
namespace {

constexpr const char* caller_name = "caller";

class sim_logger final : public logger {
public:
  sim_logger(const sim_world& world, std::string node, std::vector<std::string>& lines)
      : world_(world), node_(std::move(node)), lines_(lines) {}

  void write(log_level level, std::string_view line) override {
    static const bool printing = std::getenv("STREW_SIM_LOG") != nullptr;
    if (level == log_level::debug && !printing) return;
    auto text = fmt::format("{:11.6f} {}: {}", std::chrono::duration<double>(world_.elapsed()).count(), node_, line);
    if (printing) fmt::print(stderr, "{}\n", text);
    if (level != log_level::debug) lines_.push_back(std::move(text));
  }

private:
  const sim_world& world_;
  std::string node_;
  std::vector<std::string>& lines_;
};

/// An actor that runs one task and stops.
class errand final : public service {
public:
  errand(node_context& node, std::function<task<>(service&)> make)
      : service(node, node.local<role::caller>(node.world().seed())), make_(std::move(make)) {}

private:
  void on_start() override { spawn(run()); }
  task<> run() {
    std::ignore = co_await make_(*this);
    retire();
    co_return done{};
  }

  std::function<task<>(service&)> make_;
};

}  // namespace

sim_cluster::sim_cluster(cluster_shape shape)
    : world(shape.seed),
      network(world, node_id_of(caller_name)),
      disks(world.random().next(), shape.drive_bytes),
      settings{.standard = shape.standard, .grace = shape.grace},
      shape_(std::move(shape)),
      outside_(make_machine(caller_name)) {
  world.after_disk_job = [this] { bury_the_dead(); };
  world.timer_at = [this](const std::string& path) { return disks.timer_at(path); };
  outside_.context = std::make_unique<node_context>(caller_name, outside_.process->seams(), *outside_.log);
  auto& outside = *outside_.context;
  network.plug(outside);
  auto actor = std::make_unique<service>(outside, outside.local<role::caller>());
  caller_ = actor.get();
  outside.routes().attach(caller_->self(), outside.world().launch(std::move(actor)));
  while (outside_.process->has_work()) outside_.process->run_one();

  for (unsigned node = 0; node < shape_.nodes; ++node) list_node(shape_.drives_per_node);
  if (shape_.adjust) shape_.adjust(settings);
  for (const auto& node : settings.nodes) nodes_.push_back(make_machine(node.name));
  for (unsigned node = 0; node < size(); ++node) restart(node);
}

sim_cluster::~sim_cluster() {
  before_stop = nullptr;
  shut(outside_);
  for (unsigned node = 0; node < size(); ++node) crash(node);
}

sim_cluster::machine sim_cluster::make_machine(const std::string& name) {
  return {.process = &world.add_process(), .log = std::make_unique<sim_logger>(world, name, log_)};
}

void sim_cluster::launch_on(unsigned node, std::function<task<>(service&)> make) {
  auto actor = std::make_unique<errand>(context(node), std::move(make));
  const auto self = actor->self();
  context(node).routes().attach(self, context(node).world().launch(std::move(actor)));
}

void sim_cluster::list_node(unsigned drives) {
  const std::string name(1, static_cast<char>('a' + settings.nodes.size()));
  node_settings::node added{.name = name, .address = name + ":7000"};
  for (unsigned drive = 0; drive < drives; ++drive) added.drives.push_back(fmt::format("{}/{}", name, drive));
  settings.nodes.push_back(std::move(added));
}

unsigned sim_cluster::add_node(unsigned drives) {
  list_node(drives);
  nodes_.push_back(make_machine(settings.nodes.back().name));
  restart(size() - 1);
  return size() - 1;
}

void sim_cluster::drop_last_node() {
  crash(size() - 1);
  for (const auto& path : settings.nodes.back().drives) remove_drive(path);
  settings.nodes.pop_back();
  dropped_.push_back(std::move(nodes_.back()));
  nodes_.pop_back();
}

bool sim_cluster::run_until(const std::function<bool()>& condition, duration limit) {
  return world.run_until(condition, limit);
}

bool sim_cluster::poll_until(const std::function<bool()>& condition, duration limit, duration interval) {
  const auto deadline = world.now() + limit;
  for (; !condition(); run_for(interval)) {
    if (world.now() >= deadline) return false;
  }
  return true;
}

void sim_cluster::run_for(duration span) {
  run_until([] { return false; }, span);
}

bool sim_cluster::until_serving(duration limit) {
  const auto serves = [](const machine& node) {
    return !node.context || (node.context->board().map() && node.context->board().obstacle().empty());
  };
  return poll_until([&] { return std::ranges::all_of(nodes_, serves); }, limit, 20ms);
}

void sim_cluster::restart(unsigned node) {
  auto& started = nodes_.at(node);
  if (started.context) return;
  bury_the_dead();  // the power may have failed while it was stopping
  started.settings = std::make_unique<node_settings>(settings);
  started.context = std::make_unique<node_context>(name(node), started.process->seams(), *started.log, memory_plan(),
                                                   clients_per_node);
  network.plug(*started.context);
  shape_.start(*started.context, *started.settings, disks);
}

void sim_cluster::shut(machine& node) {
  if (!node.context) return;
  if (before_stop) before_stop(*node.context);
  network.unplug(node.context->id());
  node.context->routes().close();
  node.process->paused = false;
  node.process->wind_down();
  node.context.reset();
}

void sim_cluster::stop(unsigned node) {
  shut(nodes_.at(node));
}

void sim_cluster::crash(unsigned node) {
  for (auto* disk : disks_of(node)) disk->kill_process();
  stop(node);
}

void sim_cluster::cut_power(unsigned node) {
  for (auto* disk : disks_of(node)) disk->cut_power();
  ++process(node).boots;
  stop(node);
}

std::vector<fake_disk*> sim_cluster::disks_of(unsigned node) const {
  std::vector<fake_disk*> found;
  for (const auto& [path, disk] : disks.disks()) {
    if (path.starts_with(name(node) + "/")) found.push_back(disk.get());
  }
  return found;
}

void sim_cluster::bury_the_dead() {
  for (const auto& [path, disk] : disks.disks()) {
    if (disk->take_death()) cut_power(node_of(path));
  }
}

void sim_cluster::partition(const std::set<unsigned>& side) {
  for (const unsigned inside : side) {
    for (unsigned other = 0; other < size(); ++other) {
      if (side.contains(other)) continue;
      network.cut(id(inside), id(other));
      network.cut(id(other), id(inside));
    }
  }
}

}  // namespace strew::test
