#include <sys/resource.h>
#include <unistd.h>

#include <csignal>

#include "actors/cli/actor_system.hpp"
#include "actors/cli/commands.hpp"
#include "actors/cli/layout.hpp"
#include "actors/cli/log.hpp"
#include "actors/cli/output.hpp"
#include "actors/cli/tuning.hpp"
#include "actors/config/config.hpp"
#include "actors/gateway/protocol/names.hpp"
#include "actors/os/files.hpp"
#include "actors/startup/running_node.hpp"

namespace strew {
namespace {

/// After that, a disk that hangs must not keep the process from ending. Nothing acknowledged depends on a clean stop.
constexpr unsigned longest_stop_seconds = 30;

/// Threads inherit this, so it comes before any is started. Yields the signals that the node waits for.
sigset_t prepare_process() {
  sigset_t awaited;
  sigemptyset(&awaited);
  for (const int number : {SIGTERM, SIGINT, SIGHUP}) sigaddset(&awaited, number);
  pthread_sigmask(SIG_BLOCK, &awaited, nullptr);
  // The first process of a container ignores what it has no handler for.
  std::signal(SIGALRM, [](int number) { ::_exit(128 + number); });
  std::signal(SIGPIPE, SIG_IGN);
  std::signal(SIGXFSZ, SIG_IGN);
  if (rlimit files{}; ::getrlimit(RLIMIT_NOFILE, &files) == 0) {
    files.rlim_cur = files.rlim_max;
    ::setrlimit(RLIMIT_NOFILE, &files);
  }
  return awaited;
}

/// Below zero if none comes in that time, which is under a second.
int next_signal(const sigset_t& awaited, duration patience) {
  const timespec pause{.tv_sec = 0, .tv_nsec = std::chrono::nanoseconds(patience).count()};
  return sigtimedwait(&awaited, nullptr, &pause);
}

bool is_stop_signal(int number) {
  return number == SIGTERM || number == SIGINT;
}

/// A second signal to stop ends the waiting.
void stop_gently(running_node& node, const sigset_t& awaited) {
  node.wind_down([&] { return !is_stop_signal(next_signal(awaited, 5ms)); });
  ::alarm(longest_stop_seconds);
}

/// Leaves `plan.key_file` empty if the key is not kept there.
result<credentials> root_key_for(node_plan& plan) {
  TRY(const auto given, key_from_environment());
  if (!given) return ensure_key_file(plan.key_file);
  plan.key_file.clear();
  return *given;
}

result<> plan_gateway(const invocation& typed, process_log& log, node_plan& plan) {
  const auto listen = typed.text("--listen", plan.link ? "" : environment("STREW_LISTEN"));
  if (!plan.gateway && (!plan.link || typed.has("--listen"))) plan.gateway.emplace();
  if (typed.has("--tls-cert") != typed.has("--tls-key")) {
    return fail(errc::invalid, "HTTPS needs both --tls-cert FILE and --tls-key FILE");
  }
  if (!plan.gateway && typed.has("--bucket")) {
    return fail(errc::invalid, "--bucket needs a node that serves S3; give it an s3 address, or --listen");
  }
  if (!plan.gateway) return done{};
  auto& gateway = *plan.gateway;
  if (typed.has("--listen") || !listen.empty()) {
    const auto place = parse_host_port(listen);
    if (!place && !typed.has("--listen")) return fail(errc::invalid, "STREW_LISTEN: " + place.error().message);
    TRY_OK(place);
    gateway.host = place->host;
    gateway.port = place->port;
  }
  gateway.buckets = typed.all("--bucket");
  for (const auto& name : gateway.buckets) {
    const auto usable = s3::check_new_bucket_name(name);
    if (!usable) return fail(errc::invalid, fmt::format("--bucket \"{}\": {}", name, usable.error().message));
  }
  gateway.tls_cert = typed.text("--tls-cert");
  gateway.tls_key = typed.text("--tls-key");
  gateway.domains = typed.all("--domain");
  for (const auto& text : typed.all("--trusted-proxy")) {
    const auto network = parse_network(text);
    if (!network)
      return fail(errc::invalid,
                  fmt::format("--trusted-proxy: {} is not an address such as 10.0.0.7 or 10.0.0.0/24", text));
    gateway.proxies.push_back(*network);
  }
  gateway.metrics_token = environment("STREW_METRICS_TOKEN");
  if (typed.has("--access-log")) gateway.access_log = [&log](const finished_request& entry) { log.request(entry); };
  TRY(gateway.master_key, master_key_from_environment());
  TRY(const auto root, root_key_for(plan));
  gateway.root_access_key = root.access_key;
  gateway.root_secret_key = root.secret_key;
  return done{};
}

std::string for_shell(const std::string& word) {
  constexpr std::string_view plain = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789/._-:+";
  if (word.find_first_not_of(plain) == std::string::npos) return word;
  std::string quoted = "'";
  for (const char letter : word) quoted += letter == '\'' ? std::string(R"('\'')") : std::string(1, letter);
  return quoted + "'";
}

void print_welcome(const node_plan& plan, host_port place, bool tls) {
  if (place.host == "0.0.0.0" || place.host == "::") place.host = "localhost";
  const auto url = endpoint{tls, place}.url();
  const auto program = for_shell(program_invocation_name);
  say("Strew is listening at {0}, with its console at {0}/-/console", url);
  if (!plan.key_file.empty()) say("The root key is kept in {}", plan.key_file);
  say("");
  say("Try it from another terminal{}:", plan.key_file.empty() ? " that has the same STREW_ keys" : "");
  if (!plan.key_file.empty()) say("  . {}", for_shell(plan.key_file));
  say("  export STREW_ENDPOINT={}", for_shell(url));
  say("  {} put README.md demo/README.md", program);
  say("  {} status", program);
  if (!plan.key_file.empty()) say("  aws --endpoint-url {} s3 ls s3://demo", for_shell(url));
  say("");
  std::fflush(stdout);
  std::clearerr(stdout);  // a service may have no use for its output
}

result<> serve_until_stopped(const invocation& typed) {
  const auto awaited = prepare_process();
  process_tuner tuner;
  TRY(const auto log, make_stderr_log(typed.text("--log-format", "text"), typed.text("--log-level", "info")));
  TRY(auto plan, plan_from(typed));
  plan.reads_smart = true;
  if (typed.has("--memory")) {
    TRY(plan.memory, memory_from(typed.text("--memory")));
  }
  // The root key's file must not be made under a disk that is not mounted.
  if (!check_mounts(plan.notes_folder, plan.drives())) TRY_OK(check_drives(plan));
  TRY_OK(plan_gateway(typed, *log, plan));
  const auto system = make_actor_system(plan.link.has_value());
  TRY(const auto node, running_node::start(*system, *log, plan));
  const auto s3 = node->s3_address();
  if (s3 && typed.text("--log-format") != "json") {
    print_welcome(plan, *s3, typed.has("--tls-cert"));
  } else if (s3 && !plan.key_file.empty()) {
    log->info("the root key is kept in {}", plan.key_file);
  }
  log->info("node {} started with {}{}", plan.name, counted(plan.drives().size(), "drive"),
            s3 ? ", serving S3 on " + to_string(*s3) : "");
  for (int number = -1; !is_stop_signal(number); number = next_signal(awaited, 100ms)) {
    if (number == SIGHUP) node->reload();
    node->report_changes();
    tuner.follow_load();
  }
  log->info("stopping");
  stop_gently(*node, awaited);
  return done{};
}

}  // namespace

std::vector<command> serve_commands() {
  auto options = layout_options();
  options.insert(options.end(),
                 {{"--listen", "HOST:PORT", "Where to serve S3 (default: 127.0.0.1:9000, or the node's s3 address)"},
                  {"--bucket", "NAME", "Make this bucket if it is missing, before the node is ready", true},
                  {"--memory", "SIZE", "One budget for all caches and buffers (default: a quarter of the machine's)"},
                  {"--tls-cert", "FILE", "Serve HTTPS with this PEM certificate chain"},
                  {"--tls-key", "FILE", "Its private key"},
                  {"--domain", "NAME", "Also take BUCKET.NAME as a bucket's host name", true},
                  {"--trusted-proxy", "ADDRESS",
                   "Take this proxy's word, or this network's, for a client's address and scheme", true},
                  {"--access-log", "", "Log every request"},
                  {"--log-format", "FORMAT", "text (default) or json"},
                  {"--log-level", "LEVEL", "debug, info (default), warning or error"}});
  return {{.name = "serve",
           .summary = "Run a store, or one node of a cluster",
           .example = "strew serve --drive /mnt/a --drive /mnt/b --drive /mnt/c --policy 2+1",
           .options = std::move(options),
           .talks_to_node = false,
           .run = serve_until_stopped}};
}

}  // namespace strew
