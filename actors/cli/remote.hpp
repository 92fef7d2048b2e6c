#pragma once

#include <nlohmann/json_fwd.hpp>
#include <vector>

#include "actors/cli/http_client.hpp"
#include "actors/config/keys.hpp"

namespace strew {

/// Names and values, not yet escaped.
using query_list = std::vector<std::pair<std::string, std::string>>;

struct remote_call {
  std::string method = "GET";
  std::string path = "/";  ///< Not yet escaped: "/bucket/a key".
  query_list query{};
  header_map headers{};
  std::string_view body{};
  body_sink sink{};          ///< If set, takes the body of a successful answer as it arrives.
  duration patience = 5min;  ///< The longest silence.
};

/// Signed calls to one node, over one connection. For one thread: give each other thread `another()`.
class remote {
public:
  remote(endpoint where, credentials key) : http_(std::move(where)), key_(std::move(key)) {}

  remote another() const { return {http_.where(), key_}; }
  const endpoint& where() const { return http_.where(); }

  /// A status outside 2xx is an error with the server's message. A busy server is asked again a few times.
  result<http_answer> send(const remote_call& call);

  /// Calls the admin API, such as `admin("GET", "/-/status")`. An empty answer is null.
  result<nlohmann::json> admin(std::string method, std::string path, query_list query = {});
  result<nlohmann::json> admin(std::string method, std::string path, query_list query, const nlohmann::json& body);

private:
  result<http_answer> send_once(const remote_call& call);
  result<nlohmann::json> json_from(const remote_call& call);

  http_client http_;
  credentials key_;
};

}  // namespace strew
