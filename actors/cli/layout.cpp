#include "actors/cli/layout.hpp"

#include <algorithm>
#include "actors/os/files.hpp"

namespace strew {
namespace {

result<> refuse_mixed(const invocation& typed, const char* option, std::initializer_list<const char*> others,
                      std::string_view fix) {
  for (const auto* other : others) {
    if (!typed.has(option) || !typed.has(other)) continue;
    return fail(errc::invalid, fmt::format("{} and {} do not go together; {}", option, other, fix));
  }
  return done{};
}

result<node_plan> plan_of_drives(const invocation& typed) {
  for (const auto& option : layout_options()) {
    if (std::ranges::count(typed.all(option.name), "") == 0) continue;
    return fail(errc::invalid, fmt::format("{} is empty; give it a {}", option.name, option.value));
  }
  TRY_OK(refuse_mixed(typed, "--config", {"--data", "--drives", "--drive", "--policy"}, "set that in the file"));
  TRY_OK(refuse_mixed(typed, "--drive", {"--data", "--drives"}, "name either every drive, or one folder for all"));
  if (typed.has("--config") != typed.has("--node")) {
    return fail(errc::invalid, "a node of a cluster needs both --config FILE and --node NAME");
  }
  if (typed.has("--config")) return plan_from_config(typed.text("--config"), typed.text("--node"));
  std::optional<policy> standard;
  if (typed.has("--policy")) {
    TRY(standard, policy_from(typed.text("--policy")));
  }
  if (typed.has("--drive")) return plan_on_drives(typed.all("--drive"), standard);
  std::optional<size_t> drives;
  if (typed.has("--drives")) {
    TRY(drives, typed.number("--drives", 1, max_drives_in_folder));
  }
  return plan_in_folder(typed.text("--data", default_data_folder), drives, standard);
}

}  // namespace

std::vector<command::option> layout_options() {
  return {{"--data", "DIR", "Keep the drives in DIR/drive-0 and on (default: ./strew-data)"},
          {"--drives", "N", "How many (default: 6, or as many as the store has)"},
          {"--drive", "PATH", "A drive's directory; give one for each drive, in place of --data", true},
          {"--policy", "K+M", "Data and parity slices, for a new store (default: 4+2)"},
          {"--config", "FILE", "A cluster's config file"},
          {"--node", "NAME", "Which of its nodes this is"},
          {"--index-dir", "DIR", "Keep the drives' lookup indexes here, as on an SSD; nothing is lost with them"}};
}

result<node_plan> plan_from(const invocation& typed) {
  TRY(auto plan, plan_of_drives(typed));
  if (typed.has("--index-dir")) plan.index_folder = absolute_path(typed.text("--index-dir"));
  return plan;
}

}  // namespace strew
