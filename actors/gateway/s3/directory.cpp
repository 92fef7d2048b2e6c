#include "actors/gateway/s3/directory.hpp"

#include <algorithm>

#include "actors/gateway/protocol/attributes.hpp"
#include "actors/gateway/transfer/client_calls.hpp"
#include "codec/encryption.hpp"

namespace strew::s3 {
namespace {

error no_such_bucket(std::string_view name) {
  return refuse("NoSuchBucket", fmt::format("The bucket {} does not exist.", name));
}

}  // namespace

std::string_view bucket_view::policy_name(policy_id id) const {
  const auto& policies = map->map.policies;
  // An object may be newer than this map, and so may its policy. Clients take an empty name for the default.
  return raw(id) < policies.size() ? std::string_view(policies[raw(id)].name) : "";
}

user_names names_in(map_ptr map) {
  return [map = std::move(map)](std::string_view user) {
    if (user == root_user) return std::string(root_name);
    const key_entry* found = map->names.key_of_user(user);
    return found == nullptr ? std::string() : found->name;
  };
}

std::string secret_purpose(std::string_view access_key) {
  return fmt::format("secret of {}", access_key);
}

directory::directory(service& self, const gateway_settings& settings)
    : self_(self),
      settings_(settings),
      root_(std::make_shared<access_key>(identity{std::string(root_user), std::string(root_name), true},
                                         settings.root_secret_key)) {}

result<std::shared_ptr<access_key>> directory::key_in(const known_map& latest, const std::string& id) {
  if (std::exchange(keys_version_, latest.map.version) != latest.map.version) keys_.clear();
  if (const auto known = keys_.find(id); known != keys_.end()) return known->second;
  const key_entry* entry = latest.names.key(id);
  if (entry == nullptr) return nullptr;
  std::optional<std::string> secret = entry->secret;
  if (entry->sealed) {
    const auto& master = settings_.master_key;
    secret = master ? open_secret(*master, secret_purpose(id), entry->secret) : std::nullopt;
  }
  if (!secret) {
    return refuse("MasterKeyUnavailable",
                  fmt::format("This key's secret is encrypted, and this node's master key is {}; "
                              "start it with the right STREW_MASTER_KEY.",
                              settings_.master_key ? "the wrong one" : "missing"));
  }
  return keys_[id] = std::make_shared<access_key>(identity{entry->user, entry->name, entry->admin}, std::move(*secret));
}

task<std::shared_ptr<access_key>> directory::find_key(const std::string& id) {
  if (id == settings_.root_access_key) co_return root_;
  CO_TRY(auto known, co_await recent_map(self_));
  CO_TRY(auto key, key_in(*known, id));
  if (key) co_return key;
  CO_TRY(known, co_await verified_map(self_));
  CO_TRY(key, key_in(*known, id));
  if (key) co_return key;
  co_return refuse("InvalidAccessKeyId", "The access key does not exist in this store.");
}

result<std::shared_ptr<const bucket_config>> directory::config_of(const bucket_entry& entry, uint64_t map_version) {
  if (buckets_.size() > most_known_buckets) buckets_.clear();
  auto& known = buckets_[entry.id];
  if (!known.config || (known.map_version != map_version && known.entry != entry)) {
    auto parsed = parse_bucket_config(entry);
    if (!parsed) {
      return fail(errc::newer_format,
                  fmt::format("the settings of the bucket {} cannot be read ({}); upgrade this node", entry.name,
                              parsed.error().message));
    }
    known.entry = entry;
    known.config = std::make_shared<const bucket_config>(std::move(*parsed));
  }
  known.map_version = map_version;
  return known.config;
}

task<bucket_view> directory::find_bucket(std::string_view name) {
  const size_t mark = name.find(snapshot_separator);
  bucket_view view;
  if (mark != std::string_view::npos) view.ref.snapshot = name.substr(mark + snapshot_separator.size());
  if (name.empty() || (mark != std::string_view::npos && !view.is_snapshot())) co_return no_such_bucket(name);
  CO_TRY(view.map, co_await recent_map(self_));
  view.entry = view.map->names.named(name.substr(0, mark));
  if (view.entry == nullptr) {
    CO_TRY(view.map, co_await verified_map(self_));
    view.entry = view.map->names.named(name.substr(0, mark));
  }
  if (view.entry == nullptr) co_return no_such_bucket(name);
  view.ref.id = view.entry->id;
  CO_TRY(view.config, config_of(*view.entry, view.map->map.version));
  co_return view;
}

task<> confirm_master_key(service& self, const std::string& master) {
  constexpr std::string_view name = "master-key-check";
  const auto check = derive_key(master, "check", "");
  CO_TRY(const auto known, co_await recent_map(self));
  if (attribute_of(known->map.settings, name) == check) co_return done{};
  const std::function<result<>(cluster_map&)> tie = [&](cluster_map& map) -> result<> {
    if (attribute_of(map.settings, name).empty()) set_attribute(map.settings, name, check);
    if (attribute_of(map.settings, name) == check) return done{};
    return refuse("MasterKeyUnavailable",
                  "This node's master key is not the store's; start it with the right STREW_MASTER_KEY.");
  };
  co_return co_await change_map(self, tie);
}

task<> change_bucket(service& self, bucket_id id, std::function<result<>(bucket_entry&)> edit) {
  constexpr unsigned attempts = 32;
  for (unsigned attempt = 1; attempt <= attempts; ++attempt) {
    CO_TRY(const auto known, co_await verified_map(self));
    const auto* entry = known->find(id);
    if (entry == nullptr) co_return fail(errc::no_such_bucket, "the bucket has just been deleted");
    update_bucket update{*entry, *entry};
    CO_OK(edit(update.after));
    if (update.after == update.before) co_return done{};
    CO_OK(parse_bucket_config(update.after));
    const auto updated = co_await ask_client(self, std::move(update));
    if (updated) co_return done{};
    if (!updated.is(errc::conflict)) co_return updated.error();
    const std::chrono::milliseconds pause(self.random().below(uint64_t{10} * attempt));
    CO_OK(co_await self.sleep(pause));
  }
  co_return fail(errc::conflict, "others keep changing the bucket's settings; try again");
}

}  // namespace strew::s3
