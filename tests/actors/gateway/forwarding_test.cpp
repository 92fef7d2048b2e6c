#include "actors/gateway/http/forwarding.hpp"

#include "tests/actors/gateway/support.hpp"

using namespace strew;

namespace {

client_link through_proxy(const char* peer, const fields& headers) {
  const std::vector proxies{parse_network("10.0.0.0/8").value_or(ip_network())};
  return client_behind({.address = peer}, headers, proxies);
}

}  // namespace

TEST_CASE("a client's address and scheme are taken from a named proxy alone, and only as far as it vouches") {
  const fields said{{"x-forwarded-for", "1.1.1.1, 2.2.2.2, 10.0.0.9"}, {"x-forwarded-proto", "https"}};
  CHECK(through_proxy("10.0.0.1", said).address == "2.2.2.2");
  CHECK(through_proxy("10.0.0.1", said).secure);
  CHECK(through_proxy("3.3.3.3", said).address == "3.3.3.3");
  CHECK_FALSE(through_proxy("3.3.3.3", said).secure);
  CHECK_FALSE(through_proxy("10.0.0.1", {{"x-forwarded-proto", "https, http"}}).secure);
  CHECK(through_proxy("10.0.0.1", {{"x-forwarded-for", "[2001:db8::1]:4711"}}).address == "2001:db8::1");
  CHECK_FALSE(through_proxy("10.0.0.1", {{"forwarded", "proto=https"}}).secure);
  CHECK(through_proxy("10.0.0.1", {{"x-forwarded-for", "10.0.0.0/0"}}).address == "unknown");
}

TEST_CASE("the host that a client signed is among those that a proxy's headers suggest") {
  const auto suggests = [](const fields& headers, const char* host) {
    return std::ranges::count(earlier_hosts(headers), host) == 1;
  };
  CHECK(suggests({{"host", "inner"}, {"x-forwarded-host", "s3.example"}, {"x-forwarded-port", "8443"}},
                 "s3.example:8443"));
  CHECK(suggests({{"host", "inner"}, {"x-forwarded-host", "s3.example:443, other"}}, "s3.example"));
  CHECK(suggests({{"host", "[::1]"}, {"x-forwarded-port", "8080"}}, "[::1]:8080"));
  CHECK(suggests({{"host", "inner"}, {"forwarded", R"(for=1.1.1.1;host="s3.example:81")"}}, "s3.example:81"));
  CHECK(earlier_hosts({{"host", "inner:9000"}}).empty());
}
