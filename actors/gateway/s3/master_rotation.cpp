#include "actors/gateway/s3/master_rotation.hpp"

#include <fmt/core.h>

#include "actors/gateway/s3/feed_secrets.hpp"
#include "actors/store_access/map_access.hpp"
#include "codec/encryption.hpp"

namespace strew::s3 {
namespace {

constexpr duration between_looks = 1s;
constexpr size_t keys_sealed_at_once = 64;

void bring_up_to_date(attributes& settings, std::string_view node, const std::optional<std::string>& given) {
  note_master_key(settings, node, given);
  if (nodes_with_master_key(settings, false).empty()) std::ignore = finish_rotation(settings);
}

/// Some of the keys whose secrets an earlier master key would still open.
registry_page keys_sealed_anew(const known_map& known, const master_key& master) {
  registry_page edit;
  for (const key_entry& key : known.names.keys()) {
    if (!key.sealed || edit.keys.size() == keys_sealed_at_once) continue;
    const auto purpose = secret_purpose(key.access_key);
    auto changed = key;
    for (auto* sealed : {&changed.secret, &changed.former_secret}) {
      if (open_secret(master.known.at(master.present), purpose, *sealed)) continue;
      if (const auto secret = master.open(purpose, *sealed)) *sealed = master.seal(purpose, *secret);
    }
    if (changed != key) edit.keys.push_back(std::move(changed));
  }
  return edit;
}

task<> seal_keys_anew(service& self, const master_key& master) {
  for (bool any = true; any;) {
    const registry_editor edit = [&](const known_map& known) {
      auto page = keys_sealed_anew(known, master);
      if (page.keys.empty()) page = feed_secrets_sealed_anew(known.names, master);
      any = page != registry_page();
      return page;
    };
    CO_OK(co_await change_registry(self, edit));
  }
  co_return done{};
}

}  // namespace

task<> confirm_master_key(service& self, const master_key& master) {
  if (!master) co_return master.unavailable("This needs the master key");
  if (master.tied) co_return done{};
  const std::function<result<>(cluster_map&)> tie = [&](cluster_map& map) {
    return tie_master_key(map.settings, master.given);
  };
  co_return co_await change_map(self, tie);
}

task<> follow_rotations(service& self, std::optional<std::string> given) {
  const std::function<result<>(cluster_map&)> update = [&](cluster_map& map) -> result<> {
    bring_up_to_date(map.settings, self.node().name(), given);
    return done{};
  };
  for (size_t sealed_under = 0;;) {
    CO_OK(co_await self.sleep(between_looks));
    const auto known = self.node().board().map();
    if (!known || !self.node().board().obstacle().empty()) continue;
    auto settings = known->map.settings;
    bring_up_to_date(settings, self.node().name(), given);
    if (settings != known->map.settings) std::ignore = co_await change_map(self, update);
    const auto master = master_key_in(known->map.settings, given);
    if (master.present <= sealed_under) continue;
    const auto sealed = co_await seal_keys_anew(self, master);
    if (sealed) sealed_under = master.present;
  }
}

std::string secret_purpose(std::string_view access_key) {
  return fmt::format("secret of {}", access_key);
}

}  // namespace strew::s3
