#include "actors/startup/config_changes.hpp"

#include <algorithm>

namespace strew {

result<node_plan> with_changes(const node_plan& running, const node_plan& read) {
  if (running.tls_folder.empty() != read.tls_folder.empty()) {
    return fail(errc::invalid, "turning `tls` on or off needs a restart of every node");
  }
  auto own = *running.settings.find(running.name);
  for (const auto& path : read.drives()) {
    if (std::ranges::count(own.drives, path) == 0) own.drives.push_back(path);
  }
  node_plan changed = running;
  changed.settings.nodes = read.settings.nodes;
  *std::ranges::find(changed.settings.nodes, running.name, &node_settings::node::name) = std::move(own);
  changed.settings.standard = read.settings.standard;
  changed.settings.grace = read.settings.grace;
  changed.link->peers = read.link->peers;
  changed.tls_folder = read.tls_folder;
  return changed;
}

std::vector<std::string> changes_for_restart(const node_plan& running, const node_plan& read) {
  std::vector<std::string> keys;
  for (const auto& [key, value] : read.fixed_keys) {
    if (running.fixed_keys.at(key) != value) keys.push_back(key);
  }
  const auto listed = read.drives();
  for (const auto& path : running.drives()) {
    if (std::ranges::count(listed, path) == 0) keys.push_back("leaving out the drive " + path);
  }
  return keys;
}

}  // namespace strew
