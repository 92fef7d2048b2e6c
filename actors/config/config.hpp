#pragma once

#include <optional>

#include "actors/config/host_port.hpp"
#include "actors/framework/settings.hpp"

namespace strew {

/// A cluster's config file, checked, with every path made absolute.
struct cluster_config {
  struct resources {
    std::optional<uint64_t> memory;
    std::string index_folder;
  };

  struct ports {
    host_port address;
    host_port bind;
    std::optional<host_port> s3;
  };

  node_settings settings;
  std::vector<ports> nodes;      ///< In the order of `settings.nodes`.
  std::vector<resources> hosts;  ///< Likewise.
  std::string tls_folder;        ///< Empty if nodes talk in plain text.
  /// Set if the listed drives are too few to form a store. One that exists may have shrunk that far.
  std::optional<error> too_few_drives;
};

/// An error is one line: "FILE:LINE: what is wrong; what to do".
result<cluster_config> read_config(const std::string& file);
/// The same for text that came from `file`.
result<cluster_config> parse_config(std::string_view text, const std::string& file);

/// A name is also part of its certificate's file name.
result<> check_node_name(std::string_view name);

/// Reads a budget of memory, or says why it will not do.
result<uint64_t> memory_from(std::string_view text);

/// Reads a policy, or says how to write one.
result<policy> policy_from(std::string_view text);

}  // namespace strew
