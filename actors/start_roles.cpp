#include "actors/start_roles.hpp"

#include "actors/catalog/catalog.hpp"
#include "actors/client/client.hpp"
#include "actors/keeper/keeper.hpp"
#include "actors/maintenance/maintenance.hpp"
#include "actors/monitor/monitor.hpp"
#include "actors/reclaimer/reclaimer.hpp"
#include "actors/unit/unit.hpp"
#include "storage/bucket/tree_node.hpp"

namespace strew {
namespace {

void start_actor(node_context& node, std::unique_ptr<service> actor) {
  const auto self = actor->self();
  node.routes().attach(self, [&] { return node.world().launch(std::move(actor)); });
}

}  // namespace

void start_roles(node_context& node, const node_settings& settings, file_system& disks) {
  const auto cache = std::make_shared<node_cache>(node.memory().tree_nodes);
  node.routes().start_on_demand(
      role::catalog, [&node, cache, holds = settings.holds, sizes = settings.index](const address& wanted) {
        return node.world().launch(make_catalog(node, bucket_id{wanted.instance}, cache, holds, sizes));
      });
  for (unsigned number = 0; number < node.clients(); ++number)
    start_actor(node, make_client(node, number, settings.holds));
  start_actor(node, make_reclaimer(node));
  start_actor(node, make_maintenance(node));
  start_actor(node, make_monitor(node, settings));
  start_actor(node, make_keeper(node, settings, [&node, &disks](uint64_t instance, const std::string& path) {
                start_actor(node, make_unit(node, instance, path, disks));
              }));
}

}  // namespace strew
