#include "actors/roles.hpp"

#include <catch2/catch.hpp>

#include "actors/framework/service.hpp"
#include "messages/client.hpp"
#include "messages/monitor.hpp"
#include "messages/unit.hpp"

namespace strew::test {
namespace {

template <class Address, class Request>
concept may_ask = requires(service& self, Address to, Request request) { self.ask(to, request, duration()); };

template <class Address, class Request>
concept may_tell = requires(service& self, Address to, Request request) { self.tell(to, request); };

}  // namespace

TEST_CASE("a request compiles only if it goes to a role that takes it") {
  STATIC_REQUIRE(may_ask<address_of<role::unit>, put_slice>);
  STATIC_REQUIRE(may_tell<address_of<role::client>, close_handle>);
  STATIC_REQUIRE_FALSE(may_ask<address_of<role::client>, put_slice>);
  STATIC_REQUIRE_FALSE(may_tell<address_of<role::unit>, close_handle>);
  STATIC_REQUIRE_FALSE(may_ask<address_of<role::gateway>, close_handle>);
  STATIC_REQUIRE_FALSE(may_ask<address, put_slice>);
}

TEST_CASE("an actor compiles only with one handler for each request of its role") {
  using agent = service_as<role::maintenance>;
  STATIC_REQUIRE(agent::takes_exactly<follow_scrub, carry_out>);
  STATIC_REQUIRE_FALSE(agent::takes_exactly<carry_out>);
  STATIC_REQUIRE_FALSE(agent::takes_exactly<carry_out, carry_out>);
  STATIC_REQUIRE_FALSE(agent::takes_exactly<carry_out, follow_scrub, put_slice>);
}

}  // namespace strew::test
