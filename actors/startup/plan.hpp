#pragma once

#include <map>

#include "actors/gateway/gateway.hpp"
#include "actors/network/link.hpp"
#include "actors/startup/mount_notes.hpp"

namespace strew {

constexpr size_t default_drive_count = 6;
constexpr size_t max_drives_in_folder = 256;

/// All that a node needs to start.
struct node_plan {
  std::string name{};
  std::string config_file{};  ///< Empty in a store of one process.
  node_settings settings{};
  std::optional<link_settings> link{};  ///< Nothing in a store of one process.
  std::string tls_folder{};             ///< Where the link's certificates are, if it uses any.
  std::optional<gateway_settings> gateway{};
  std::string key_file{};                             ///< Where the root key is kept if the environment has none.
  std::string notes_folder = default_notes_folder();  ///< Where the drives' mounts are noted.
  std::optional<uint64_t> memory{};                   ///< Its budget, if the host is not to decide.
  std::string index_folder{};                         ///< Where the drives' indexes are kept, if not on the drives.
  bool reads_smart = false;                           ///< Whether it runs `smartctl`.

  bool policy_given = false;              ///< If so, it is worth saying when the store has another.
  std::optional<error> too_few_drives{};  ///< Stops only a store that has yet to form.

  /// What the node's table in the config file says, whatever the flags do, of the keys that count only at a start.
  std::map<std::string, std::string> fixed_keys{};

  std::vector<std::string> drives() const;
};

/// A store of one process in `folder`/drive-0 and on. What is not given is as the store has it, or else the default.
result<node_plan> plan_in_folder(const std::string& folder, std::optional<size_t> drives,
                                 std::optional<policy> standard, size_t drives_if_new = default_drive_count);
/// A store of one process on these drives.
node_plan plan_on_drives(const std::vector<std::string>& paths, std::optional<policy> standard);
/// A node of a cluster. Its gateway, if it has one, still needs its keys.
result<node_plan> plan_from_config(const std::string& file, const std::string& name);
/// A client of a cluster, under the certificate of that name if the cluster uses TLS.
result<node_plan> plan_for_guest(const std::string& file, const std::string& name);

/// Looks at the plan's drives without changing them, and fails with one line if the node must not start on them.
/// Yields the paths that hold a drive of a store.
result<std::vector<std::string>> check_drives(const node_plan& plan);
/// The same for a node that is running: the plan has these `added` drives beside those that it has open.
result<> check_added_drives(const node_plan& plan, const std::vector<std::string>& added);

}  // namespace strew
