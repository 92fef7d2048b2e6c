#include "actors/gateway/s3/directory.hpp"

#include <algorithm>

#include "actors/gateway/protocol/attributes.hpp"
#include "actors/gateway/transfer/client_calls.hpp"
#include "codec/encryption.hpp"

namespace strew::s3 {
namespace {

error no_such_bucket(std::string_view name) {
  return refuse("NoSuchBucket", fmt::format("The bucket {} does not exist.", name),
                {{"BucketName", std::string(name)}});
}

}  // namespace

std::string_view bucket_view::policy_name(policy_id id) const {
  const auto& policies = map->map.policies;
  // An object may be newer than this map, and so may its policy. Clients take an empty name for the default.
  return raw(id) < policies.size() ? std::string_view(policies[raw(id)].name) : "";
}

std::string_view bucket_view::storage_class(const object& value) const {
  const auto label = attribute_of(value.attributes, attribute_name::storage_class);
  return label.empty() ? policy_name(value.policy) : label;
}

user_names names_in(map_ptr map) {
  return [map = std::move(map)](std::string_view user) {
    if (user == root_user) return std::string(root_name);
    const key_entry* found = map->names.key_of_user(user);
    return found == nullptr ? std::string() : found->name;
  };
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
  if (std::exchange(master_version_, view.map->map.version) != view.map->map.version || !master_) {
    master_ = std::make_shared<const master_key>(master_key_in(view.map->map.settings, settings_.master_key));
  }
  view.master = master_;
  co_return view;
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
