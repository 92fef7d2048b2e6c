#pragma once

#include <map>

#include "actors/gateway/auth/session_token.hpp"
#include "actors/gateway/gateway.hpp"
#include "actors/store_access/map_access.hpp"

namespace strew::s3 {

/// Finds out who has signed a request, for one event loop, and remembers the secrets that it has opened. What it finds
/// is at most a few seconds old; what it does not find has been checked against a quorum.
class keyring {
public:
  using key_ptr = std::shared_ptr<access_key>;
  using verifier = std::function<result<>(access_key&)>;

  keyring(service& self, const gateway_settings& settings);

  /// The key whose secret `verify` accepts, unless it has expired. `token` is empty but for temporary credentials.
  /// The root key needs no storage, so an operator can still ask a node what is wrong.
  task<key_ptr> identify(const std::string& id, std::string_view token, const verifier& verify);

private:
  /// The present one, and after a rotation the one before.
  using secrets = std::vector<key_ptr>;

  struct known_session {
    key_ptr parent;
    key_ptr own;
  };

  static constexpr size_t most_known_sessions = 1024;

  task<secrets> secrets_of(const std::string& id);
  result<secrets> secrets_in(const known_map& latest, const std::string& id);
  result<key_ptr> session_key(const session_terms& terms, std::string_view token, const secrets& parents);

  service& self_;
  const gateway_settings& settings_;
  key_ptr root_;
  uint64_t version_ = 0;
  std::map<std::string, secrets> keys_;
  std::map<std::string, known_session, std::less<>> sessions_;  ///< By token.
};

}  // namespace strew::s3
