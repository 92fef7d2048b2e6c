#include "actors/config/config.hpp"

#include <catch2/catch.hpp>

namespace strew {
namespace {

constexpr std::string_view two_nodes = R"([cluster]
policy = "2 + 1"
[repair]
grace = "90s"
[[node]]
name = "a"
zone = "rack-1"
address = "127.0.0.1:7001"
s3 = "127.0.0.1:9001"
drives = ["a/0", "/mnt/1/"]
[[node]]
name = "b"
address = "[::1]:7002"
bind = "localhost:7003"
drives = ["../b"]
)";

result<cluster_config> parse_with(std::string_view from, std::string_view to) {
  std::string text(two_nodes);
  return parse_config(text.replace(text.find(from), from.size(), to), "/etc/strew/c.toml");
}

}  // namespace

TEST_CASE("a config's paths are relative to its file, and optional keys have defaults") {
  const auto config = *parse_with("", "");
  CHECK(config.settings.standard == policy{2, 1});
  CHECK(config.settings.grace == 90s);
  CHECK(config.settings.nodes[0].drives == std::vector<std::string>{"/etc/strew/a/0", "/mnt/1"});
  CHECK(config.settings.nodes[1].drives == std::vector<std::string>{"/etc/b"});
  CHECK(config.nodes[0].bind == config.nodes[0].address);
  CHECK(config.nodes[1].bind == host_port{"localhost", 7003});
  CHECK_FALSE(config.nodes[1].s3);
  CHECK_FALSE(config.too_few_drives);
}

TEST_CASE("a mistake in a config names the file, the line and the fix") {
  const auto [from, to, line, words] = GENERATE(table<const char*, const char*, int, const char*>({
      {"zone", "zoen", 7, "unknown key \"zoen\" in [[node]]; remove it, or use one of: name, zone"},
      {"[repair]", "[repairs]", 3, "unknown key"},
      {"\"b\"", "\"a\"", 12, "duplicate name \"a\", also on line 6"},
      {"\"b\"", "\"../b\"", 12, "rename it"},
      {"[::1]:7002", "127.0.0.1:7001", 13, "duplicate address 127.0.0.1:7001, also on line 8"},
      {"127.0.0.1:9001", "127.0.0.1:7001", 9, "duplicate address"},
      {"../b", "a/0", 15, "duplicate drive /etc/strew/a/0"},
      {"[::1]:7002", "192.0.2.1:7002", 13, "add tls = \"certs\""},
      {"localhost:7003", "0.0.0.0:7003", 14, "add tls = \"certs\""},
      {"[::1]:7002", "0.0.0.0:7002", 13, "cannot dial"},
      {"[::1]:7002", "somewhere", 13, "is not HOST:PORT"},
      {"address = \"[::1]:7002\"", "", 11, "has no address"},
      {"\"2 + 1\"", "2+1", 2, "put the value in quotes"},
      {"\"2 + 1\"", "“2+1”", 2, "use straight quotes"},
      {"2 + 1", "30+3", 2, "write K+M"},
      {"\"90s\"", "90", 4, "must be text"},
      {"90s", "90", 4, "is not a duration"},
      {"[\"../b\"]", "\"../b\"", 15, "a list of paths"},
      {"rack-1", "r\xe4k", 7, "not in UTF-8"},
  }));
  const auto config = parse_with(from, to);
  REQUIRE(config.is(errc::invalid));
  CHECK_THAT(config.error().message,
             Catch::StartsWith("/etc/strew/c.toml:" + std::to_string(line) + ": ") && Catch::Contains(words));
}

TEST_CASE("too few drives are noted, since only a new store is refused for them") {
  CHECK(parse_with("2 + 1", "4+2")->too_few_drives->message ==
        "/etc/strew/c.toml:2: policy 4+2 needs 6 drives, but the nodes list 3; add drives, or set a narrower policy");
}

TEST_CASE("different hosts may use the same drive paths and wildcard ports") {
  CHECK(parse_config(R"(cluster.tls = "certs"
node = [{name = "a", address = "a.example:1", s3 = "0.0.0.0:2", drives = ["/mnt/0"]},
        {name = "b", address = "b.example:1", s3 = "0.0.0.0:2", drives = ["/mnt/0"]}])",
                     "c.toml"));
}

}  // namespace strew
