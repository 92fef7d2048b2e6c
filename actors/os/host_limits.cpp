#include "actors/os/host_limits.hpp"

#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <fstream>
#include <string>

#include "storage/memory_plan.hpp"

namespace strew {
namespace {

constexpr uint64_t largest_default_budget = uint64_t{16} << 30U;

/// The lowest limit in files of that name, from the group at `path` up to the root.
uint64_t lowest_limit_above(const std::string& root, std::string path, const char* name) {
  uint64_t lowest = UINT64_MAX;
  for (bool more = true; more; path.resize(more ? path.rfind('/') : 0)) {
    std::ifstream file(std::string(root).append(path).append(name));
    if (uint64_t limit = 0; file >> limit) lowest = std::min(lowest, limit);
    more = path.find('/') != std::string::npos;
  }
  return lowest;
}

/// The lowest limit on this process, in files that have one name in cgroups v2 and another under a controller of v1.
uint64_t control_group_limit(const char* name, const std::string& old_controller, const char* old_name) {
  uint64_t lowest = UINT64_MAX;
  std::ifstream groups("/proc/self/cgroup");
  for (std::string line; std::getline(groups, line);) {
    const size_t first = line.find(':') + 1;
    const size_t end = line.find(':', first);
    const auto controllers = "," + line.substr(first, end - first) + ",";
    const auto path = line.substr(end + 1);
    if (line.starts_with("0::")) {
      lowest = std::min(lowest, lowest_limit_above("/sys/fs/cgroup", path, name));
    } else if (controllers.find("," + old_controller + ",") != std::string::npos) {
      lowest = std::min(lowest, lowest_limit_above("/sys/fs/cgroup/" + old_controller, path, old_name));
    }
  }
  return lowest;
}

}  // namespace

uint64_t default_memory_budget() {
  const auto installed =
      static_cast<uint64_t>(::sysconf(_SC_PHYS_PAGES)) * static_cast<uint64_t>(::sysconf(_SC_PAGESIZE));
  uint64_t allowed = std::min(control_group_limit("/memory.max", "memory", "/memory.limit_in_bytes"),
                              control_group_limit("/memory.high", "memory", "/memory.limit_in_bytes"));
  if (rlimit data{}; ::getrlimit(RLIMIT_DATA, &data) == 0) allowed = std::min<uint64_t>(allowed, data.rlim_cur);
  return std::max(std::min({installed / 4, allowed / 4 * 3, largest_default_budget}), memory_plan::least_bytes);
}

bool processor_time_is_rationed() {
  return control_group_limit("/cpu.max", "cpu", "/cpu.cfs_quota_us") != UINT64_MAX;  // which is also how -1 reads
}

}  // namespace strew
