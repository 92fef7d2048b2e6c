// How a running node reads its files again. Each stands alone, so that a mistake in the config file does not hold up
// the renewal of a certificate.

#include <fmt/format.h>

#include "actors/framework/board.hpp"
#include "actors/startup/config_changes.hpp"
#include "actors/startup/running_node.hpp"

namespace strew {

void running_node::reload() {
  std::vector<std::string_view> reloaded;
  bool tried = false;
  const auto note = [&](std::string_view what, const result<>& outcome) {
    tried = true;
    if (outcome) return reloaded.push_back(what);
    context_.log().warn("cannot reload {}, so the old one stays in use: {}", what, outcome.error().message);
  };
  if (!plan_.config_file.empty()) note("the config file", reload_config());
  if (link_ && !plan_.tls_folder.empty()) note("the cluster certificate", load_cluster_certificate());
  if (link_) link_->reconfigure(*plan_.link);
  if (gateway_ && !plan_.gateway->tls_cert.empty())
    note("the HTTPS certificate", gateway_->reload_certificate(world_.wall()));
  post_certificates();
  if (!reloaded.empty()) context_.log().info("reloaded {}", fmt::join(reloaded, ", "));
  if (!tried) context_.log().info("nothing to reload: this node has no config file and no certificates");
}

result<> running_node::reload_config() {
  TRY(const auto read, plan_from_config(plan_.config_file, plan_.name));
  TRY(auto changed, with_changes(plan_, read));
  auto added = changed.drives();
  added.erase(added.begin(), added.begin() + static_cast<ptrdiff_t>(plan_.drives().size()));
  // Those that `strew drive add` has opened are in use, and rightly so.
  const auto live = context_.board().live();
  if (const auto own = live->nodes.find(context_.id()); own != live->nodes.end()) {
    for (const drive_report& drive : own->second.report.drives) std::erase(added, drive.path);
  }
  TRY_OK(check_added_drives(changed, added));
  plan_ = std::move(changed);
  note_drives(added);  // not the others, since one that hangs would keep this thread from its signals
  context_.board().post(std::make_shared<const node_settings>(plan_.settings));
  if (const auto keys = changes_for_restart(plan_, read); !keys.empty()) {
    context_.log().warn("these changes to node {} take effect only when it is restarted: {}", plan_.name,
                        fmt::join(keys, ", "));
  }
  return done{};
}

}  // namespace strew
