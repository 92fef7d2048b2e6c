#include "actors/gateway/s3/feed_secrets.hpp"

#include "codec/encryption.hpp"

namespace strew::s3 {
namespace {

constexpr size_t entries_sealed_at_once = 16;

std::string purpose_of(const remote_entry& remote) {
  return "secret of the remote " + remote.name;
}

std::string purpose_of(const webhook_entry& webhook) {
  return "token of the webhook " + hex_id(webhook.id);
}

template <class Entry>
result<std::string> opened(const Entry& entry, const std::string& stored, const master_key& master) {
  if (!entry.sealed) return stored;
  if (auto secret = master.open(purpose_of(entry), stored)) return std::move(*secret);
  return master.unavailable("The " + purpose_of(entry) + " is encrypted");
}

/// Yields whether it changed the entry.
template <class Entry>
bool seal_anew(Entry& entry, const std::string& stored, const master_key& master) {
  if (!entry.sealed || open_secret(master.known.at(master.present), purpose_of(entry), stored)) return false;
  const auto secret = secret_of(entry, master);
  if (secret) set_secret(entry, *secret, master);
  return secret.ok();
}

}  // namespace

void set_secret(remote_entry& remote, const std::string& secret, const master_key& master) {
  remote.sealed = static_cast<bool>(master);
  remote.secret = remote.sealed ? master.seal(purpose_of(remote), secret) : secret;
}

void set_secret(webhook_entry& webhook, const std::string& token, const master_key& master) {
  webhook.sealed = static_cast<bool>(master);
  webhook.token = webhook.sealed ? master.seal(purpose_of(webhook), token) : token;
}

result<std::string> secret_of(const remote_entry& remote, const master_key& master) {
  return opened(remote, remote.secret, master);
}

result<std::string> secret_of(const webhook_entry& webhook, const master_key& master) {
  return opened(webhook, webhook.token, master);
}

registry_page feed_secrets_sealed_anew(const registry& names, const master_key& master) {
  registry_page edit;
  for (remote_entry remote : names.remotes()) {
    if (edit.remotes.size() < entries_sealed_at_once && seal_anew(remote, remote.secret, master))
      edit.remotes.push_back(std::move(remote));
  }
  for (const bucket_entry& bucket : names.buckets()) {
    if (bucket.webhooks.empty() || edit.buckets.size() == entries_sealed_at_once) continue;
    auto changed = bucket;
    for (webhook_entry& webhook : changed.webhooks) seal_anew(webhook, webhook.token, master);
    if (changed != bucket) edit.buckets.push_back(std::move(changed));
  }
  return edit;
}

}  // namespace strew::s3
