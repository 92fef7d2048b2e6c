#include "actors/gateway/s3/keyring.hpp"

#include <algorithm>

#include <fmt/core.h>

#include "actors/gateway/access/bucket_policy.hpp"
#include "actors/gateway/fault.hpp"
#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/s3/master_rotation.hpp"

namespace strew::s3 {
namespace {

wall_time sooner(wall_time one, wall_time or_never) {
  return or_never == 0 ? one : std::min(one, or_never);
}

error expired(const identity& holder, const std::string& id) {
  const auto when = iso_date(whole_seconds(holder.expires));
  if (holder.temporary) return refuse("ExpiredToken", fmt::format("The temporary credentials expired at {}.", when));
  return refuse("InvalidAccessKeyId", fmt::format("This secret of the key {} expired at {}.", holder.name, when),
                {{"AWSAccessKeyId", id}});
}

}  // namespace

keyring::keyring(service& self, const gateway_settings& settings)
    : self_(self),
      settings_(settings),
      root_(std::make_shared<access_key>(identity{std::string(root_user), std::string(root_name), true},
                                         settings.root_secret_key)) {}

task<keyring::key_ptr> keyring::identify(const std::string& id, std::string_view token, const verifier& verify) {
  secrets candidates;
  if (token.empty()) {
    CO_TRY(candidates, co_await secrets_of(id));
  } else {
    CO_TRY(const auto terms, read_token(token));
    if (terms.access_key != id) co_return invalid_token();
    CO_TRY(const auto parents, co_await secrets_of(terms.parent));
    CO_TRY(candidates.emplace_back(), session_key(terms, token, parents));
  }
  std::optional<error> refusal;
  for (const key_ptr& key : candidates) {
    const auto verified = verify(*key);
    const wall_time end = key->holder().expires;
    if (verified && end != 0 && self_.node().world().wall() >= end) co_return expired(key->holder(), id);
    if (verified) co_return key;
    if (!refusal) refusal = verified.error();
  }
  co_return refusal.value_or(error());
}

task<keyring::secrets> keyring::secrets_of(const std::string& id) {
  if (id == settings_.root_access_key) co_return secrets(1, root_);
  CO_TRY(auto known, co_await recent_map(self_));
  if (known->names.key(id) == nullptr) {
    CO_TRY(known, co_await verified_map(self_));
  }
  co_return secrets_in(*known, id);
}

result<keyring::secrets> keyring::secrets_in(const known_map& latest, const std::string& id) {
  if (std::exchange(version_, latest.map.version) != latest.map.version) keys_.clear();
  if (const auto known = keys_.find(id); known != keys_.end()) return known->second;
  const key_entry* entry = latest.names.key(id);
  if (entry == nullptr) {
    return refuse("InvalidAccessKeyId", "The access key does not exist in this store.", {{"AWSAccessKeyId", id}});
  }
  identity holder{.user = entry->user, .name = entry->name, .admin = entry->admin, .expires = entry->expires};
  if (!entry->scope.empty()) holder.scope = std::make_shared<const std::vector<key_grant>>(entry->scope);
  const auto master = master_key_in(latest.map.settings, settings_.master_key);
  secrets found;
  for (const std::string* stored : {&entry->secret, &entry->former_secret}) {
    if (stored->empty()) continue;
    auto secret = entry->sealed ? master.open(secret_purpose(id), *stored) : *stored;
    if (!secret) return master.unavailable("This key's secret is encrypted");
    if (stored == &entry->former_secret) holder.expires = sooner(entry->former_until, holder.expires);
    found.push_back(std::make_shared<access_key>(holder, std::move(*secret)));
  }
  return keys_[id] = found;
}

result<keyring::key_ptr> keyring::session_key(const session_terms& terms, std::string_view token,
                                              const secrets& parents) {
  const auto known = sessions_.find(token);
  if (known != sessions_.end() && std::ranges::count(parents, known->second.parent) > 0) return known->second.own;
  const auto parent =
      std::ranges::find_if(parents, [&](const key_ptr& one) { return equal_secrets(make_token(terms, *one), token); });
  if (parent == parents.end()) return invalid_token();
  identity holder = (*parent)->holder();
  holder.temporary = true;
  holder.expires = sooner(terms.expires, holder.expires);
  if (!terms.policy.empty()) {
    TRY(auto rules, parse_session_policy(terms.policy));
    holder.session_policy = std::make_shared<const bucket_policy>(std::move(rules));
  }
  if (sessions_.size() >= most_known_sessions) sessions_.clear();
  const auto own = std::make_shared<access_key>(std::move(holder), session_secret(terms, **parent));
  sessions_[std::string(token)] = {*parent, own};
  return own;
}

}  // namespace strew::s3
