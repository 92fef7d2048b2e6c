// A node without drives gets shared work only if no other node will do it. So what it does here was declined.

#include <netinet/in.h>
#include <sys/socket.h>
#include <unistd.h>

#include <caf/actor_system.hpp>
#include <caf/actor_system_config.hpp>
#include <caf/io/middleman.hpp>
#include <fstream>
#include <thread>

#include "tests/embed/outcomes.hpp"
#include "tests/support/scratch_folder.hpp"

namespace strew::api {
namespace {

constexpr std::chrono::seconds cluster_patience{60};

/// A loopback port that stays bound, so that nobody else is given it. A node can still listen on it.
class reserved_port {
public:
  reserved_port() : socket_(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
    const int on = 1;
    socklen_t size = sizeof(place_);
    place_.sin_family = AF_INET;
    place_.sin_addr.s_addr = htonl(INADDR_LOOPBACK);
    REQUIRE(::setsockopt(socket_, SOL_SOCKET, SO_REUSEADDR, &on, sizeof(on)) == 0);
    REQUIRE(::bind(socket_, reinterpret_cast<sockaddr*>(&place_), size) == 0);
    REQUIRE(::getsockname(socket_, reinterpret_cast<sockaddr*>(&place_), &size) == 0);
  }
  reserved_port(const reserved_port&) = delete;
  ~reserved_port() { ::close(socket_); }

  uint16_t number() const { return ntohs(place_.sin_port); }

private:
  int socket_;
  sockaddr_in place_{};
};

/// One node, as if in a process of its own.
struct node_program {
  void join(const std::string& config_file, const std::string& name, const roles& takes) {
    options how;
    how.log = [this](log_level /*level*/, std::string_view line) {
      if (line.find("is abandoned") != std::string_view::npos) abandoned_a_drive = true;
    };
    node = value_of(store::join(system, config_file, name, takes, how));
  }

  std::atomic<bool> abandoned_a_drive = false;
  reserved_port port;
  caf::actor_system_config config;
  caf::actor_system system{config.load<caf::io::middleman>()};
  std::optional<store> node;
};

/// `holder` has every drive, and `helper` takes every role. At 1+2, each slice is as large as its object.
struct holder_and_helper {
  explicit holder_and_helper(const roles& holder_takes) {
    const auto file = scratch / "cluster.toml";
    std::ofstream(file) << "[cluster]\npolicy = '1+2'\n"
                        << "[[node]]\nname = 'holder'\ndrives = ['0', '1', '2']\n"
                        << "address = '127.0.0.1:" << holder.port.number() << "'\n"
                        << "[[node]]\nname = 'helper'\n"
                        << "address = '127.0.0.1:" << helper.port.number() << "'\n";
    holder.join(file, "holder", holder_takes);
    helper.join(file, "helper", roles());
    REQUIRE_FALSE(holder.node->wait_until_ready(cluster_patience));
    REQUIRE_FALSE(helper.node->wait_until_ready(cluster_patience));
    value_of(ask_store(*holder.node, create_bucket{"notes"}));
  }

  test::scratch_folder scratch;
  node_program holder;
  node_program helper;
};

uintmax_t first_extent_bytes(const std::string& drive) {
  std::error_code missing;
  const auto size = std::filesystem::file_size(drive + "/extent-00000001.strew", missing);
  return missing ? 0 : size;
}

bool comes_true(const std::function<bool()>& condition) {
  const auto deadline = std::chrono::steady_clock::now() + cluster_patience;
  while (!condition()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(std::chrono::milliseconds(100));
  }
  return true;
}

}  // namespace

TEST_CASE("a node that declines catalogs can write only while another node owns the bucket") {
  const bool takes_catalogs = GENERATE(false, true);
  holder_and_helper nodes(roles{.catalogs = takes_catalogs});
  value_of(ask_store(*nodes.holder.node, put{"notes", "k", "with help"}));
  nodes.helper.node.reset();
  const auto alone = ask_store(*nodes.holder.node, put{"notes", "k", "alone"});
  CHECK((takes_catalogs ? static_cast<bool>(alone) : failed_with(errc::unavailable, alone)));
}

TEST_CASE("another node finds and rebuilds the lost drive of a node that declines monitoring and maintenance") {
  holder_and_helper nodes(roles{.monitor = false, .maintenance = false});
  const std::string bytes(1'000'000, 'z');
  value_of(ask_store(*nodes.holder.node, put{"notes", "k", bytes}));
  const auto drive = nodes.scratch / "1";
  std::filesystem::rename(drive, nodes.scratch / "lost");
  std::filesystem::create_directory(drive);
  CHECK(comes_true([&] { return nodes.helper.abandoned_a_drive.load(); }));
  CHECK(comes_true([&] { return first_extent_bytes(drive) > bytes.size(); }));
  CHECK_FALSE(nodes.holder.abandoned_a_drive.load());
}

}  // namespace strew::api
