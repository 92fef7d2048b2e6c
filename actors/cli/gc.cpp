#include <nlohmann/json.hpp>
#include <thread>

#include "actors/cli/commands.hpp"
#include "actors/cli/output.hpp"

namespace strew {
namespace {

constexpr duration gc_poll_interval = 100ms;
/// A pass that a node lost by failing is started again, on whichever nodes now have its buckets.
constexpr int max_gc_starts = 5;

struct gc_standing {
  bool running = false;
  bool lost = false;
  uint64_t buckets_left = 0;
  uint64_t removed_bytes = 0;
  std::string failure;
};

gc_standing standing_of(const nlohmann::json& passes, const nlohmann::json& nodes) {
  gc_standing all;
  for (const auto& [name, pass] : passes.items()) {
    if (!nodes.contains(name)) {
      all.lost = true;
      continue;
    }
    const auto& node = nodes.at(name);
    const bool finished = node.at("finished_pass") >= pass;
    all.running = all.running || (!finished && node.at("running"));
    all.lost = all.lost || (!finished && !node.at("running"));
    all.buckets_left += node.at("buckets_left").get<uint64_t>();
    all.removed_bytes += node.at("removed_bytes").get<uint64_t>();
    if (finished && !node.at("failures").empty()) all.failure = node.at("failures").front();
  }
  return all;
}

result<gc_standing> await_passes(remote& node, const nlohmann::json& passes) {
  for (progress line;; std::this_thread::sleep_for(gc_poll_interval)) {
    TRY(const auto described, node.admin("GET", "/-/gc"));
    auto standing = standing_of(passes, described.at("nodes"));
    if (!standing.running) return standing;
    line.show(
        fmt::format("Reclaiming: {} removed, {}", human_size(standing.removed_bytes),
                    standing.buckets_left > 0 ? counted(standing.buckets_left, "bucket") + " to go" : "compacting"));
  }
}

result<> reclaim_now(const invocation& typed) {
  TRY(auto node, typed.connect());
  uint64_t removed = 0;
  for (int starts = 1;; ++starts) {
    TRY(const auto started, node.admin("POST", "/-/gc"));
    if (!typed.has("--wait")) {
      typed.json() ? print_json({{"finished", false}})
                   : say("Reclaiming has started. `strew status` shows what is left.");
      return done{};
    }
    TRY(const auto standing, await_passes(node, started.at("passes")));
    removed += standing.removed_bytes;
    if (standing.lost && starts < max_gc_starts) continue;
    if (standing.lost) return fail(errc::unavailable, "nodes keep failing during the pass; see `strew status`");
    if (!standing.failure.empty()) return fail(errc::unavailable, "not all could be reclaimed: " + standing.failure);
    typed.json() ? print_json({{"finished", true}, {"removed_bytes", removed}})
                 : say("Removed {} from the drives.", human_size(removed));
    return done{};
  }
}

}  // namespace

std::vector<command> gc_commands() {
  return {{.name = "gc",
           .summary = "Give back now the space that no object, snapshot or history needs",
           .example = "strew gc --wait",
           .options = {{"--wait", "", "Return when it is done"}},
           .run = reclaim_now}};
}

}  // namespace strew
