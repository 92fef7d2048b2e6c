// The only user of toml++.

#include "actors/config/config.hpp"

#include <fmt/format.h>
#include <toml++/toml.h>

#include <algorithm>
#include <map>

#include "actors/config/quantities.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/os/files.hpp"
#include "storage/memory_plan.hpp"

namespace strew {
namespace {

constexpr size_t max_node_name_length = 63;

/// What most likely makes a line unreadable as TOML.
std::string_view fix_for_line(std::string_view text, size_t number) {
  for (size_t skipped = 1; skipped < number; ++skipped) text = cut(text, '\n').second;
  const auto line = trimmed(cut(text, '\n').first);
  const auto value = trimmed(cut(line, '=').second);
  if (line.find("“") != std::string::npos || line.find("”") != std::string::npos) return "use straight quotes";
  if (line.find("\xc2\xa0") != std::string::npos) return "replace its no-break spaces with plain ones";
  if (line.starts_with("[node]")) return "start each node with [[node]]";
  if (!value.empty() && value[0] != '"' && value[0] != '\'' && value[0] != '[') return "put the value in quotes";
  return "write each setting once, as name = \"value\"";
}

class config_reader {
public:
  explicit config_reader(std::string file) : file_(std::move(file)), folder_(absolute_path("..", file_)) {}

  result<cluster_config> read(std::string_view text) {
    TRY(const auto root, parse(text));
    TRY_OK(only_keys(root, "at the top of the file", {"cluster", "repair", "node"}));
    TRY_OK(read_cluster(root));
    TRY_OK(read_repair(root));
    const auto* nodes = root.get("node");
    if (nodes == nullptr) return mistake(1, "no node is listed; add a [[node]] table with a name and an address");
    if (!nodes->is_array_of_tables()) return mistake(*nodes, "node is not a list of tables; start each with [[node]]");
    for (const auto& node : *nodes->as_array()) TRY_OK(read_node(*node.as_table()));
    count_drives();
    return std::move(config_);
  }

private:
  error mistake(size_t line, std::string_view what) const {
    return fail(errc::invalid, fmt::format("{}:{}: {}", file_, line, what));
  }
  error mistake(const toml::node& where, std::string_view what) const {
    return mistake(where.source().begin.line, what);
  }

  result<toml::table> parse(std::string_view text) const {
    auto rest = text;
    for (size_t number = 1; !rest.empty(); ++number) {
      const auto [line, after] = cut(rest, '\n');
      if (!utf8_length(line)) return mistake(number, "this line is not in UTF-8; save the file in that encoding");
      rest = after;
    }
    try {
      return toml::parse(text);
    } catch (const toml::parse_error& failure) {
      const size_t line = failure.source().begin.line;
      return mistake(line, fmt::format("not valid TOML ({}); {}", failure.description(), fix_for_line(text, line)));
    }
  }

  result<> only_keys(const toml::table& table, std::string_view where,
                     std::initializer_list<std::string_view> known) const {
    for (const auto& [key, value] : table) {
      if (std::ranges::find(known, key.str()) != known.end()) continue;
      return mistake(key.source().begin.line, fmt::format("unknown key \"{}\" {}; remove it, or use one of: {}",
                                                          key.str(), where, fmt::join(known, ", ")));
    }
    return done{};
  }

  /// The table `[name]`, which may be absent.
  result<const toml::table*> section(const toml::table& root, std::string_view name,
                                     std::initializer_list<std::string_view> known) const {
    const auto* found = root.get(name);
    if (found == nullptr) return &absent_;
    if (!found->is_table()) return mistake(*found, fmt::format("{0} is not a table; start it with [{0}]", name));
    TRY_OK(only_keys(*found->as_table(), fmt::format("in [{}]", name), known));
    return found->as_table();
  }

  /// Sets `target` to what `convert` makes of a text setting, if the table has it.
  template <class Target, class Convert>
  result<> setting(const toml::table& table, std::string_view key, Target& target, const Convert& convert) const {
    const auto* found = table.get(key);
    if (found == nullptr) return done{};
    if (!found->is_string()) return mistake(*found, fmt::format("{0} must be text; write {0} = \"...\"", key));
    auto value = convert(found->as_string()->get());
    if (!value) return mistake(*found, fmt::format("{}: {}", key, value.error().message));
    target = std::move(*value);
    return done{};
  }

  /// Notes where something that must be unique is first used.
  result<> claim(const std::string& what, const toml::node& where) {
    const auto [first, fresh] = claimed_.emplace(what, where.source().begin.line);
    if (fresh) return done{};
    return mistake(where, fmt::format("duplicate {}, also on line {}; change one of them", what, first->second));
  }

  result<std::string> path_from(const std::string& text) const {
    if (trimmed(text).empty() || text.find('\0') != std::string::npos) return fail(errc::invalid, "name a directory");
    if (text.starts_with("~/")) return fail(errc::invalid, "\"~\" is not expanded here; write the whole path");
    return absolute_path(text, folder_);
  }

  result<> read_cluster(const toml::table& root) {
    TRY(const auto* cluster, section(root, "cluster", {"policy", "tls"}));
    if (const auto* given = cluster->get("policy")) policy_line_ = given->source().begin.line;
    TRY_OK(setting(*cluster, "policy", config_.settings.standard, policy_from));
    return setting(*cluster, "tls", config_.tls_folder, [&](const std::string& text) { return path_from(text); });
  }

  result<> read_repair(const toml::table& root) {
    TRY(const auto* repair, section(root, "repair", {"grace"}));
    return setting(*repair, "grace", config_.settings.grace, parse_duration);
  }

  result<> read_node(const toml::table& table) {
    TRY_OK(only_keys(table, "in [[node]]", {"name", "zone", "address", "bind", "s3", "drives", "memory", "index"}));
    for (const auto* key : {"name", "address"}) {
      if (!table.contains(key)) return mistake(table, fmt::format("this node has no {0}; add {0} = \"...\"", key));
    }
    auto& node = config_.settings.nodes.emplace_back();
    const auto as_text = [](const std::string& text) { return result<std::string>(std::string(trimmed(text))); };
    TRY_OK(setting(table, "name", node.name, as_text));
    TRY_OK(setting(table, "zone", node.zone, as_text));
    const auto& name = *table.get("name");
    if (const auto usable = check_node_name(node.name); !usable) return mistake(name, usable.error().message);
    TRY_OK(claim(fmt::format("name \"{}\"", node.name), name));
    TRY_OK(read_ports(table, config_.nodes.emplace_back()));
    node.address = to_string(config_.nodes.back().address);
    TRY_OK(read_resources(table, config_.hosts.emplace_back()));
    return read_drives(table, node);
  }

  result<> read_resources(const toml::table& table, cluster_config::resources& host) {
    TRY_OK(setting(table, "memory", host.memory, memory_from));
    return setting(table, "index", host.index_folder, [&](const std::string& text) { return path_from(text); });
  }

  result<> read_ports(const toml::table& table, cluster_config::ports& ports) {
    TRY_OK(setting(table, "address", ports.address, parse_host_port));
    ports.bind = ports.address;
    TRY_OK(setting(table, "bind", ports.bind, parse_host_port));
    TRY_OK(setting(table, "s3", ports.s3, parse_host_port));
    const auto& address = *table.get("address");
    if (ports.address.host == "0.0.0.0" || ports.address.host == "::" || ports.address.port == 0) {
      return mistake(address,
                     "other nodes cannot dial this address; name this host and a port here, and put where "
                     "to listen in bind");
    }
    TRY_OK(claim("address " + to_string(ports.address), address));
    // Each host has its own loopback and wildcard addresses, so those clash only among nodes of one host.
    if (ports.s3 && ports.s3->port != 0) {
      const bool own_host = ports.s3->host == ports.address.host || ports.address.loopback();
      const auto scope = own_host ? "" : " on " + ports.address.host;
      TRY_OK(claim("address " + to_string(*ports.s3) + scope, *table.get("s3")));
    }
    for (const auto& [key, place] : {std::pair("address", ports.address), std::pair("bind", ports.bind)}) {
      if (place.loopback() || !config_.tls_folder.empty()) continue;
      return mistake(*table.get(key), fmt::format("{} is not a loopback address, so nodes must use TLS; add tls = "
                                                  "\"certs\" under [cluster], and run `strew certs --config {}`",
                                                  to_string(place), file_));
    }
    return done{};
  }

  result<> read_drives(const toml::table& table, node_settings::node& node) {
    const auto* drives = table.get("drives");
    if (drives == nullptr) return done{};
    const auto wrong = mistake(*drives, R"(drives must be a list of paths; write drives = ["/mnt/0", "/mnt/1"])");
    if (!drives->is_array()) return wrong;
    const auto& address = config_.nodes.back().address;
    for (const auto& entry : *drives->as_array()) {
      if (!entry.is_string()) return wrong;
      const auto path = path_from(entry.as_string()->get());
      if (!path) return mistake(entry, "drives: " + path.error().message);
      TRY_OK(claim(fmt::format("drive {} on {}", *path, address.loopback() ? "this host" : node.name), entry));
      node.drives.push_back(*path);
    }
    return done{};
  }

  void count_drives() {
    size_t count = 0;
    for (const auto& node : config_.settings.nodes) count += node.drives.size();
    const auto wanted = config_.settings.standard;
    if (count >= wanted.width()) return;
    config_.too_few_drives = mistake(
        policy_line_, fmt::format("policy {} needs {}, but the nodes list {}; add drives, or set a narrower policy",
                                  to_string(wanted), counted(wanted.width(), "drive"), count));
  }

  std::string file_;
  std::string folder_;
  toml::table absent_;
  cluster_config config_;
  std::map<std::string, size_t> claimed_;
  size_t policy_line_ = 1;
};

}  // namespace

result<> check_node_name(std::string_view name) {
  const auto plain = [](char c) { return std::isalnum(static_cast<unsigned char>(c)) != 0; };
  if (name == "ca") return fail(errc::invalid, R"(the name "ca" is kept for the authority's certificate; rename it)");
  if (name.empty() || name.size() > max_node_name_length || !plain(name[0]) ||
      !std::ranges::all_of(name, [&](char c) { return plain(c) || c == '-' || c == '_' || c == '.'; })) {
    return fail(errc::invalid,
                fmt::format(R"("{}" is not up to 63 letters, digits, "-", "_" and "."; rename it)", name));
  }
  return done{};
}

result<policy> policy_from(std::string_view text) {
  if (const auto parsed = parse_policy(text)) return *parsed;
  return fail(errc::invalid, fmt::format("\"{}\" is not a policy; write K+M, such as 4+2, with K at least 1 and K+M at "
                                         "most {}",
                                         text, policy::max_width));
}

result<cluster_config> parse_config(std::string_view text, const std::string& file) {
  return config_reader(file).read(text);
}

result<cluster_config> read_config(const std::string& file) {
  TRY(const auto text, read_text_file(file));
  return parse_config(text, file);
}

result<uint64_t> memory_from(std::string_view text) {
  TRY(const uint64_t bytes, parse_size(text));
  // 256 MB will do for 256 MiB.
  if (bytes >= memory_plan::least_bytes / 100 * 95) return bytes;
  return fail(errc::invalid, fmt::format("{} of memory is too little; give a node at least {}", human_size(bytes),
                                         human_size(memory_plan::least_bytes)));
}

}  // namespace strew
