#include "actors/startup/plan.hpp"

#include <algorithm>

#include <fmt/format.h>

#include <unistd.h>
#include <boost/filesystem/operations.hpp>
#include <future>
#include <thread>

#include "actors/config/keys.hpp"
#include "actors/config/quantities.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/os/files.hpp"
#include "codec/digest.hpp"
#include "storage/drive/call_timer.hpp"
#include "storage/drive/probe.hpp"

namespace strew {
namespace {

constexpr const char* only_node_name = "local";
constexpr std::string_view drive_prefix = "drive-";

/// One more than the highest N of a drive-N in the folder, and whether any of them has joined a store.
std::pair<size_t, bool> drives_in(const std::string& folder, file_system& disks) {
  std::pair<size_t, bool> found(0, false);
  boost::system::error_code failure;
  for (boost::filesystem::directory_iterator entry(folder, failure), end; !failure && entry != end;
       entry.increment(failure)) {
    const auto name = entry->path().filename().string();
    const auto number = name.starts_with(drive_prefix) ? parse_number(name.substr(drive_prefix.size())) : std::nullopt;
    if (!number || *number >= max_drives_in_folder || name != fmt::format("{}{}", drive_prefix, *number)) continue;
    found.first = std::max<size_t>(found.first, *number + 1);
    if (found.second) continue;
    const auto probe = probe_drive(disks, entry->path().string());
    found.second = probe && probe->cluster != cluster_id{};
  }
  return found;
}

result<> check_paths_differ(const std::vector<std::string>& paths) {
  std::vector<std::string> real;
  for (const auto& path : paths) {
    boost::system::error_code unresolved;
    const auto resolved = boost::filesystem::weakly_canonical(path, unresolved);
    real.push_back((unresolved ? path : absolute_path(resolved.string())) + "/");
    for (size_t other = 0; other + 1 < real.size(); ++other) {
      if (!real[other].starts_with(real.back()) && !real.back().starts_with(real[other])) continue;
      return fail(errc::invalid,
                  fmt::format("drives {} and {} are {}; give each drive a directory of its own", paths[other], path,
                              real[other] == real.back() ? "the same directory" : "one inside the other"));
    }
  }
  return done{};
}

result<> check_index_folder(const std::string& folder, const std::vector<std::string>& drives) {
  if (folder.empty()) return done{};
  for (const auto& drive : drives) {
    if (!(folder + "/").starts_with(drive + "/")) continue;
    return fail(errc::invalid,
                fmt::format("the index folder {} is inside drive {}; name one outside the drives", folder, drive));
  }
  TRY_OK(make_posix_file_system()->make_directory(folder));
  if (::access((folder + "/.").c_str(), W_OK) != 0) return system_failure("keep indexes in", folder);
  return done{};
}

/// Probes side by side. A disk that hangs must not keep the node from starting, so its thread is left behind.
std::vector<result<drive_probe>> probe_all(const std::vector<std::string>& paths) {
  std::vector<std::future<result<drive_probe>>> answers;
  for (const auto& path : paths) {
    std::packaged_task<result<drive_probe>()> probe([path] { return probe_drive(*make_posix_file_system(), path); });
    answers.push_back(probe.get_future());
    std::thread(std::move(probe)).detach();
  }
  const auto deadline = std::chrono::steady_clock::now() + hung_call;
  std::vector<result<drive_probe>> probes;
  for (auto& answer : answers) {
    const bool answered = answer.wait_until(deadline) == std::future_status::ready;
    probes.push_back(answered ? answer.get() : drive_probe{.condition = drive_condition::failed});
  }
  return probes;
}

/// The cluster that most drives belong to is taken for the one that was meant.
result<> check_one_cluster(const std::map<cluster_id, std::vector<std::string>>& members) {
  const auto most = std::ranges::max_element(members, {}, [](const auto& entry) { return entry.second.size(); });
  for (const auto& [cluster, paths] : members) {
    if (cluster == most->first) continue;
    return fail(errc::conflict, fmt::format("drive {} belongs to another cluster ({}) than {} ({}); take it out, or "
                                            "empty it to use it here",
                                            paths[0], hex_id(raw(cluster)), most->second[0], hex_id(raw(most->first))));
  }
  return done{};
}

}  // namespace

std::vector<std::string> node_plan::drives() const {
  const auto* listed = settings.find(name);
  return listed == nullptr ? std::vector<std::string>() : listed->drives;
}

result<node_plan> plan_in_folder(const std::string& folder, std::optional<size_t> drives,
                                 std::optional<policy> standard, size_t drives_if_new) {
  const auto whole = absolute_path(folder);
  const auto disks = make_posix_file_system();
  boost::system::error_code ignored;
  if (boost::filesystem::exists(whole, ignored) && !boost::filesystem::is_directory(whole, ignored)) {
    return fail(errc::invalid, fmt::format("{} is not a directory; name one for the store's drives", whole));
  }
  if (const auto itself = probe_drive(*disks, whole); itself && itself->drive != drive_id{}) {
    return fail(errc::invalid, fmt::format("{} is a drive; name the directory above it, or use --drive", whole));
  }
  const auto [present, formed] = drives_in(whole, *disks);
  // A store keeps every drive it has: `strew drive drain` is the way to give one up.
  const size_t count =
      formed ? std::max(present, drives.value_or(0)) : drives.value_or(std::max(present, drives_if_new));
  std::vector<std::string> paths;
  for (size_t i = 0; i < count; ++i) paths.push_back(fmt::format("{}/{}{}", whole, drive_prefix, i));
  auto plan = plan_on_drives(paths, standard);
  plan.key_file = absolute_path(root_key_file_name, whole);
  plan.settings.one_folder = true;
  return plan;
}

node_plan plan_on_drives(const std::vector<std::string>& paths, std::optional<policy> standard) {
  node_plan plan{.name = only_node_name, .key_file = absolute_path(root_key_file_name, default_data_folder)};
  plan.settings.nodes.push_back({.name = plan.name});
  for (const auto& path : paths) plan.settings.nodes[0].drives.push_back(absolute_path(path));
  plan.policy_given = standard.has_value();
  const auto wanted = plan.settings.standard = standard.value_or(plan.settings.standard);
  if (paths.size() < wanted.width()) {
    plan.too_few_drives =
        fail(errc::invalid,
             fmt::format("policy {} needs {}, but this store has {}; give it more drives, or a narrower policy",
                         to_string(wanted), counted(wanted.width(), "drive"), paths.size()));
  }
  return plan;
}

result<node_plan> plan_from_config(const std::string& file, const std::string& name) {
  TRY(const auto config, read_config(file));
  node_plan plan{.name = name,
                 .config_file = file,
                 .settings = config.settings,
                 .tls_folder = config.tls_folder,
                 .key_file = absolute_path(fmt::format("../{}", root_key_file_name), file),
                 .policy_given = true,
                 .too_few_drives = config.too_few_drives};
  auto& link = plan.link.emplace();
  std::vector<std::string> names;
  for (size_t i = 0; i < config.nodes.size(); ++i) {
    const auto& ports = config.nodes[i];
    if (names.emplace_back(config.settings.nodes[i].name) != name) {
      link.peers.push_back({names.back(), ports.address});
      continue;
    }
    plan.memory = config.hosts[i].memory;
    plan.index_folder = config.hosts[i].index_folder;
    plan.fixed_keys = {{"address", to_string(ports.address)},
                       {"bind", to_string(ports.bind)},
                       {"s3", ports.s3 ? to_string(*ports.s3) : ""},
                       {"zone", config.settings.nodes[i].zone},
                       {"memory", std::to_string(plan.memory.value_or(0))},
                       {"index", plan.index_folder}};
    link.bind = ports.bind;
    link.address = to_string(ports.address);
    if (ports.s3) plan.gateway = gateway_settings{.host = ports.s3->host, .port = ports.s3->port};
  }
  if (!link.bind) {
    return fail(errc::invalid, fmt::format("{} lists no node \"{}\"; add it, or choose one of: {}", file, name,
                                           fmt::join(names, ", ")));
  }
  return plan;
}

result<node_plan> plan_for_guest(const std::string& file, const std::string& name) {
  TRY(const auto config, read_config(file));
  TRY_OK(check_node_name(name));
  node_plan plan{.name = name + guest_mark + to_hex(secure_random(8)),
                 .settings = config.settings,
                 .link = link_settings(),
                 .tls_folder = config.tls_folder};
  plan.settings.declined = {duty::catalogs, duty::monitoring, duty::repairs};
  for (size_t i = 0; i < config.nodes.size(); ++i) {
    plan.link->peers.push_back({config.settings.nodes[i].name, config.nodes[i].address});
  }
  return plan;
}

result<std::vector<std::string>> check_drives(const node_plan& plan) {
  const auto paths = plan.drives();
  TRY_OK(check_paths_differ(paths));
  TRY_OK(check_index_folder(plan.index_folder, paths));
  const auto probes = probe_all(paths);
  std::map<cluster_id, std::vector<std::string>> members;
  std::map<drive_id, std::string> identities;
  for (size_t i = 0; i < paths.size(); ++i) {
    const auto& path = paths[i];
    TRY(const auto probe, probes[i]);
    if (probe.cluster != cluster_id{}) members[probe.cluster].push_back(path);
    if (const auto [first, fresh] = identities.emplace(probe.drive, path); !fresh && probe.drive != drive_id{}) {
      return fail(errc::conflict, fmt::format("{} and {} are copies of one drive ({}); empty the older copy",
                                              first->second, path, to_string(probe.drive)));
    }
  }
  if (members.empty()) {
    TRY_OK(check_mounts(plan.notes_folder, paths));
    if (plan.too_few_drives) return *plan.too_few_drives;
    return std::vector<std::string>();
  }
  TRY_OK(check_one_cluster(members));
  return members.begin()->second;
}

result<> check_added_drives(const node_plan& plan, const std::vector<std::string>& added) {
  if (added.empty()) return done{};
  TRY_OK(check_paths_differ(plan.drives()));
  TRY_OK(check_index_folder(plan.index_folder, added));
  for (const auto& probe : probe_all(added)) TRY_OK(probe);
  return done{};
}

}  // namespace strew
