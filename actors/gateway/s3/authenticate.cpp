#include "actors/gateway/s3/authenticate.hpp"

#include "actors/gateway/s3/sts.hpp"

namespace strew::s3 {

task<> authenticate(request& asked) {
  CO_TRY(asked.signature, read_claim(asked.http, asked.wall()));
  if (const auto* v4 = std::get_if<v4_claim>(&asked.signature);
      v4 != nullptr && v4->is_for_sts() && !is_sts_request(asked)) {
    co_return refuse("AuthorizationHeaderMalformed", "The request is signed for the service sts; sign it for s3.");
  }
  const auto check = [&asked](access_key* key) -> result<> {
    TRY(asked.payload, verify_claim(asked.signature, key, asked.http, asked.target, asked.loop.settings.domains));
    return done{};
  };
  const auto* id = claimed_key(asked.signature);
  if (id == nullptr) co_return check(nullptr);
  const keyring::verifier verify = [&check](access_key& key) { return check(&key); };
  CO_TRY(asked.key, co_await asked.loop.keys.identify(*id, claimed_token(asked.http), verify));
  asked.caller = asked.key->holder();
  co_return done{};
}

}  // namespace strew::s3
