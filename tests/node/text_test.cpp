#include <catch2/catch.hpp>

#include "actors/cli/http_client.hpp"
#include "actors/cli/printable.hpp"
#include "actors/config/quantities.hpp"

namespace strew {

TEST_CASE("sizes are read as people type them") {
  CHECK(*parse_size("4096") == 4096);
  CHECK(*parse_size(" 10 MiB ") == 10 << 20);
  CHECK(*parse_size("1.5g") == 1536 << 20);
  CHECK(*parse_size("2TB") == 2'000'000'000'000);
  for (const auto* wrong : {"", "MiB", "-1", "1,5G", "1.5", "1e9", "10 Mbit", "1G 1M", "9999999P"}) {
    CAPTURE(wrong);
    CHECK(parse_size(wrong).is(errc::invalid));
  }
}

TEST_CASE("durations are read as people type them, and need a unit unless they are zero") {
  CHECK(*parse_duration("0") == 0s);
  CHECK(*parse_duration("1h30m") == 90min);
  CHECK(*parse_duration("1.5 Hours") == 90min);
  CHECK(*parse_duration("7 days 250ms") == 168h + 250ms);
  CHECK(*parse_duration("3 months") == 90 * 24h);
  for (const auto* wrong : {"", "10", "m", "-5m", "3 moons", "1h30", "101y"}) {
    CAPTURE(wrong);
    CHECK(parse_duration(wrong).is(errc::invalid));
  }
}

TEST_CASE("quantities are printed in the largest units that fit") {
  CHECK(human_size(1023) == "1023 B");
  CHECK(human_size((1 << 20) - 1) == "1.0 MiB");
  CHECK(human_size(UINT64_MAX) == "16.0 EiB");
  CHECK(human_duration(0s) == "0s");
  CHECK(human_duration(250ms) == "250ms");
  CHECK(human_duration(90min + 5s) == "1h 30m");
  CHECK(human_duration(48h) == "2d");
  CHECK(counted(1, "drive") == "1 drive");
  CHECK(counted(1'234'567, "drive") == "1,234,567 drives");
}

TEST_CASE("printable text keeps Unicode and loses all that a terminal would obey") {
  CHECK(printable("naïve 写真") == "naïve 写真");
  CHECK(printable("a\x1b[2J\nb") == R"(a\x1b[2J\x0ab)");
  CHECK(printable("\xc2\x9b|\xff|\xe2\x80") == R"(\xc2\x9b|\xff|\xe2\x80)");
}

TEST_CASE("hosts may be names, IPv4 or IPv6") {
  CHECK(*parse_host_port("Store-1.example:7001") == host_port{"store-1.example", 7001});
  CHECK(to_string(*parse_host_port("[::1]:9000")) == "[::1]:9000");
  for (const auto* local : {"localhost:1", "127.8.0.1:1", "[::1]:1"}) CHECK(parse_host_port(local)->loopback());
  for (const auto* open : {":1", "[::]:1", "127.example:1"}) CHECK_FALSE(parse_host_port(open)->loopback());
  for (const auto* wrong : {"host", "host:", "host:65536", "::1:9000", "http://host:1", "10.0.1:1", "[host]:1"}) {
    CAPTURE(wrong);
    CHECK(parse_host_port(wrong).is(errc::invalid));
  }
}

TEST_CASE("an endpoint's scheme and port may be left out") {
  CHECK(parse_endpoint("host:9000")->url() == "http://host:9000");
  CHECK(parse_endpoint("HTTPS://[::1]/")->place == host_port{"::1", 443});
  CHECK(parse_endpoint("https://host:443")->authority() == "host");
  CHECK(parse_endpoint("ftp://host:21").is(errc::invalid));
  CHECK(parse_endpoint("http://host:9000/bucket").is(errc::invalid));
}

}  // namespace strew
