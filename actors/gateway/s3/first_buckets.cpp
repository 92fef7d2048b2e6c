#include "actors/gateway/s3/first_buckets.hpp"

#include "actors/gateway/auth/identity.hpp"
#include "actors/gateway/transfer/client_calls.hpp"
#include "actors/store_access/backoff.hpp"
#include "actors/store_access/map_access.hpp"

namespace strew::s3 {
namespace {

bool is_known(const service& self, std::string_view name) {
  const auto known = self.node().board().map();
  return known && known->names.named(name) != nullptr;
}

task<> make_if_missing(service& self, std::string name) {
  CO_TRY(const auto known, co_await verified_map(self));
  if (known->names.named(name) != nullptr) co_return done{};
  create_bucket message{{.name = name, .owner = std::string(root_user)}};
  const auto made = co_await ask_client(self, std::move(message));
  if (made) self.log().info("made the bucket {}", name);
  if (!made && !made.is(errc::exists)) co_return made.error();
  co_return done{};
}

}  // namespace

task<> make_first_buckets(service& self, std::vector<std::string> names, request_gate& gate) {
  constexpr duration look_every = 20ms;
  for (const auto& name : names) {
    // A store whose drives take no writes is still read.
    while (!is_known(self, name) && !self.node().board().obstacle().empty()) CO_OK(co_await self.sleep(look_every));
    if (is_known(self, name)) continue;
    auto made = co_await make_if_missing(self, name);
    if (made) continue;
    made = fail(made.error().code, fmt::format("cannot make the bucket {}: {}", name, made.error().message));
    // A store that has no room for another bucket still serves those that it has.
    if (!made.is(errc::over_quota) && !made.is(errc::full)) co_return made;
    self.log().warn("{}", made.error().message);
  }
  gate.set_preparing(false);
  co_return done{};
}

task<> await_first_buckets(service& self, const request_gate& gate, std::string bucket) {
  for (backoff retry(self); gate.preparing() && !is_known(self, bucket);) {
    auto why = self.node().board().obstacle();
    if (why.empty()) why = "the node is making its buckets";
    CO_OK(co_await retry.after(fail(errc::unavailable, why)));
  }
  co_return done{};
}

}  // namespace strew::s3
