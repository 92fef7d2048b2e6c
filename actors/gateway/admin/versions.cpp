#include <fmt/format.h>

#include <nlohmann/json.hpp>

#include "actors/framework/board.hpp"
#include "actors/gateway/admin/handlers.hpp"

namespace strew::admin {

void add_versions(service& self, json& status) {
  const auto known = self.node().board().map();
  const auto live = self.node().board().live();
  status["format_level"] = known ? json(std::max(known->map.format_level, first_format_version)) : json();
  std::map<std::string, std::vector<std::string>> running;
  for (json& node : status.at("nodes")) {
    const std::string name = node.at("name");
    const auto heard = live->nodes.find(node_id_of(name));
    node["version"] = node["format_level"] = nullptr;
    if (heard == live->nodes.end() || heard->second.report.version.empty()) continue;
    const node_report& report = heard->second.report;
    node["version"] = report.version;
    node["format_level"] = report.format_level;
    running[report.version].push_back(name);
    if (!known || report.format_level >= known->map.format_level) continue;
    if (status.at("health") == "ok") status["health"] = "degraded";
    status["warnings"].push_back(
        fmt::format("node {} runs Strew {}, which is too old for this store; upgrade it", name, report.version));
  }
  if (running.size() < 2) return;
  std::vector<std::string> parts;
  for (const auto& [version, nodes] : running)
    parts.push_back(fmt::format("{} on {}", version, fmt::join(nodes, ", ")));
  status["warnings"].push_back(
      fmt::format("the nodes run different releases ({}); upgrade the older ones in turn", fmt::join(parts, "; ")));
}

}  // namespace strew::admin
