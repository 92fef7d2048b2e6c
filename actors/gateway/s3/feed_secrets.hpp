#pragma once

// The secrets of remotes and the tokens of webhooks. Like those of keys, they are sealed if there is a master key.

#include "actors/gateway/transfer/master_key.hpp"
#include "storage/registry.hpp"

namespace strew::s3 {

/// These need the entry's name or ID, so that one's secret cannot be given to another.
void set_secret(remote_entry& remote, const std::string& secret, const master_key& master);
void set_secret(webhook_entry& webhook, const std::string& token, const master_key& master);

result<std::string> secret_of(const remote_entry& remote, const master_key& master);
result<std::string> secret_of(const webhook_entry& webhook, const master_key& master);

/// Some of the entries whose secrets an earlier master key would still open.
registry_page feed_secrets_sealed_anew(const registry& names, const master_key& master);

}  // namespace strew::s3
