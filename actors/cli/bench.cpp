#include <algorithm>
#include <atomic>
#include <cstring>
#include <mutex>
#include <nlohmann/json.hpp>
#include <random>
#include <thread>

#include "actors/cli/commands.hpp"
#include "actors/cli/output.hpp"
#include "storage/random.hpp"

namespace strew {
namespace {

constexpr uint64_t max_bench_memory = uint64_t{4} << 30U;
constexpr uint64_t max_bench_objects = 100'000'000;
/// No two runs of this many bytes are alike, so that no server gains by deduplicating.
constexpr size_t branded_every = 4096;

struct bench_plan {
  std::string bucket;
  uint64_t size = uint64_t{1} << 20U;
  uint64_t clients = 8;
  duration time = 10s;
  uint64_t objects = 0;  ///< If set, write this many, however long that takes.
  uint64_t seed = 0;
};

/// What one client sends, and expects back.
class bench_client {
public:
  bench_client(const bench_plan& plan, remote node) : plan_(plan), node_(std::move(node)), body_(plan.size, '\0') {
    random_source random(plan.seed);
    for (char& byte : body_) byte = static_cast<char>(random.next());
  }

  result<> put(uint64_t object) {
    TRY_OK(node_.send({.method = "PUT", .path = path_of(object), .body = branded(object)}));
    return done{};
  }

  result<> get(uint64_t object) {
    TRY(const auto answer, node_.send({.path = path_of(object)}));
    if (answer.body != branded(object)) return fail(errc::corrupt, path_of(object) + " came back with other bytes");
    return done{};
  }

  result<> remove(uint64_t object) {
    TRY_OK(node_.send({.method = "DELETE", .path = path_of(object)}));
    return done{};
  }

private:
  std::string path_of(uint64_t object) const {
    return fmt::format("/{}/{:016x}", plan_.bucket, mix(plan_.seed + object));
  }

  std::string_view branded(uint64_t object) {
    for (size_t at = 0; at + sizeof object <= body_.size(); at += branded_every) {
      std::memcpy(&body_[at], &object, sizeof object);
    }
    return body_;
  }

  const bench_plan& plan_;
  remote node_;
  std::string body_;
};

/// Takes numbered steps on all clients at once, until `count` are taken, time is up, or one fails.
class bench_phase {
public:
  using step_function = std::function<result<>(bench_client&, uint64_t)>;

  bench_phase(std::string name, uint64_t count, duration time, step_function step)
      : name_(std::move(name)), count_(count), time_(time), step_(std::move(step)) {}

  result<nlohmann::json> run(std::vector<bench_client>& clients, uint64_t size) {
    began_ = std::chrono::steady_clock::now();
    {
      std::vector<std::jthread> threads;
      threads.reserve(clients.size());
      for (auto& client : clients) threads.emplace_back([&] { work(client, &client == &clients.front()); });
    }
    if (failure_) return fail(failure_->code, fmt::format("{} failed: {}", name_, failure_->message));
    const double rate = static_cast<double>(millis_.size()) / std::chrono::duration<double>(elapsed()).count();
    std::ranges::sort(millis_);
    return nlohmann::json{{"requests", millis_.size()},
                          {"per_second", rate},
                          {"bytes_per_second", rate * static_cast<double>(size)},
                          {"p50_ms", percentile(50)},
                          {"p90_ms", percentile(90)},
                          {"p99_ms", percentile(99)},
                          {"max_ms", percentile(100)}};
  }

  /// Every step with a lower number has been begun.
  uint64_t taken() const { return std::min(next_.load(), count_); }

private:
  duration elapsed() const { return std::chrono::steady_clock::now() - began_; }
  double percentile(size_t share) const { return millis_.empty() ? 0 : millis_[(millis_.size() - 1) * share / 100]; }

  void work(bench_client& client, bool shows_progress) {
    std::optional<progress> line;
    if (shows_progress) line.emplace();
    std::vector<float> millis;
    result<> outcome = done{};
    for (auto start = elapsed(); outcome && !failed_ && (start < time_ || next_ == 0); start = elapsed()) {
      const uint64_t number = next_++;
      if (number >= count_) break;
      outcome = step_(client, number);
      millis.push_back(std::chrono::duration<float, std::milli>(elapsed() - start).count());
      if (line) line->show(fmt::format("{}: {}", name_, counted(number, "request")));
    }
    const std::lock_guard lock(mutex_);
    millis_.insert(millis_.end(), millis.begin(), millis.end());
    if (!outcome && !failed_.exchange(true)) failure_ = outcome.error();
  }

  std::string name_;
  uint64_t count_;
  duration time_;
  step_function step_;
  instant began_;
  std::atomic<uint64_t> next_{0};
  std::atomic<bool> failed_{false};
  std::mutex mutex_;
  std::vector<float> millis_;
  std::optional<error> failure_;
};

result<bench_plan> bench_plan_from(const invocation& typed) {
  bench_plan plan;
  std::random_device device;
  plan.seed = (uint64_t{device()} << 32U) | device();
  plan.bucket = typed.text("--bucket", fmt::format("strew-bench-{:08x}", device()));
  if (typed.has("--size")) {
    TRY(plan.size, typed.size("--size"));
  }
  if (typed.has("--clients")) {
    TRY(plan.clients, typed.number("--clients", 1, 1000));
  }
  if (typed.has("--time")) {
    TRY(plan.time, typed.span("--time"));
  }
  if (typed.has("--objects")) {
    TRY(plan.objects, typed.number("--objects", 1, max_bench_objects));
  }
  if (plan.size > max_bench_memory / (2 * plan.clients)) {
    return fail(errc::invalid,
                "each client holds two objects in memory, and 4 GiB is the most; lower --size or --clients");
  }
  return plan;
}

void print_bench(const bench_plan& plan, const nlohmann::json& report) {
  say("{} with objects of {}; every byte read was checked.", counted(plan.clients, "client"), human_size(plan.size));
  table rows({"", ">REQUESTS", ">A SECOND", ">RATE", ">P50", ">P90", ">P99", ">MAX"});
  for (const auto* verb : {"put", "get"}) {
    const auto& phase = report.at(verb);
    const auto millis = [&](const char* name) { return fmt::format("{:.2f} ms", phase.at(name).get<double>()); };
    rows.add({verb, phase.at("requests").dump(), fmt::format("{:.0f}", phase.at("per_second").get<double>()),
              human_size(phase.at("bytes_per_second").get<uint64_t>()) + "/s", millis("p50_ms"), millis("p90_ms"),
              millis("p99_ms"), millis("max_ms")});
  }
  rows.print();
}

result<> run_bench(const invocation& typed) {
  TRY(const auto plan, bench_plan_from(typed));
  TRY(auto node, typed.connect());
  const bool own_bucket = !typed.has("--bucket");
  if (own_bucket) TRY_OK(node.send({.method = "PUT", .path = "/" + plan.bucket}));
  std::vector<bench_client> clients;
  while (clients.size() < plan.clients) clients.emplace_back(plan, node.another());

  const bool counted_run = plan.objects > 0;
  bench_phase writing("PUT", counted_run ? plan.objects : max_bench_objects, counted_run ? duration::max() : plan.time,
                      &bench_client::put);
  const auto written = writing.run(clients, plan.size);
  bench_phase reading("GET", max_bench_objects, plan.time,
                      [&](bench_client& client, uint64_t step) { return client.get(mix(step) % writing.taken()); });
  const auto read = written ? reading.run(clients, plan.size) : written;
  result<nlohmann::json> cleaned = nlohmann::json();
  if (!typed.has("--keep")) {
    cleaned = bench_phase("DELETE", writing.taken(), duration::max(), &bench_client::remove).run(clients, 0);
    if (cleaned && own_bucket) TRY_OK(node.another().send({.method = "DELETE", .path = "/" + plan.bucket}));
  }
  TRY_OK(read);
  const nlohmann::json report{
      {"bucket", plan.bucket}, {"size", plan.size}, {"clients", plan.clients}, {"put", *written}, {"get", *read}};
  typed.json() ? print_json(report) : print_bench(plan, report);
  TRY_OK(cleaned);
  return done{};
}

}  // namespace

std::vector<command> bench_commands() {
  return {{.name = "bench",
           .summary = "Measure PUT and GET on any S3 endpoint, checking what is read",
           .example = "strew bench --size 4KiB --clients 16",
           .options = {{"--size", "SIZE", "Of each object (default 1MiB)"},
                       {"--clients", "N", "Requests at once (default 8)"},
                       {"--time", "DURATION", "How long to write, and then to read (default 10s)"},
                       {"--objects", "N", "Write this many, however long it takes"},
                       {"--bucket", "NAME", "Use this bucket, not a new one"},
                       {"--keep", "", "Do not delete what was written"}},
           .run = run_bench}};
}

}  // namespace strew
