#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/output.hpp"
#include "actors/network/certificates.hpp"

namespace strew {
namespace {

result<> make_cluster_certificates(const invocation& typed) {
  const auto file = typed.text("--config");
  TRY(const auto config, read_config(file));
  if (config.tls_folder.empty()) {
    return fail(errc::invalid,
                fmt::format("{} names no folder for certificates; add tls = \"certs\" under [cluster]", file));
  }
  TRY(const auto made, make_certificates(config, typed.all("--client")));
  if (typed.json()) {
    print_json({{"made", made}});
    return done{};
  }
  for (const auto& path : made) say("Made {}", path);
  if (made.empty()) say("Every node already has its certificate in {}", config.tls_folder);
  if (!made.empty()) say("Each host needs ca.crt and its own .crt and .key. Keep ca.key safe: it admits new nodes.");
  return done{};
}

}  // namespace

std::vector<command> certs_commands() {
  return {{.name = "certs",
           .summary = "Make the cluster's CA, and a certificate for each node that lacks one",
           .example = "strew certs --config cluster.toml",
           .options = {{"--config", "FILE", "The cluster's config file", false, true},
                       {"--client", "NAME", "Also make one for programs that embed a client", true},
                       {"--json", "", "Print JSON"}},
           .talks_to_node = false,
           .run = make_cluster_certificates}};
}

}  // namespace strew
