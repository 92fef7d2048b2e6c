#include "actors/smart/disks.hpp"

#include <fmt/core.h>

#include <boost/filesystem/operations.hpp>
#include <fstream>
#include <set>
#include <sstream>

namespace strew {
namespace {

constexpr int max_device_layers = 8;
constexpr size_t max_disks_per_mount = 64;

/// As the kernel's list of mounts spells a path.
std::string escaped_for_mountinfo(const std::string& path) {
  std::string escaped;
  for (const char letter : path) {
    const bool special = std::string_view(" \t\n\\").find(letter) != std::string_view::npos;
    escaped += special ? fmt::format("\\{:03o}", static_cast<int>(letter)) : std::string(1, letter);
  }
  return escaped;
}

/// The device number and the source of the topmost mount there.
std::pair<std::string, std::string> mounted_device(const std::string& mount, const std::string& root) {
  std::pair<std::string, std::string> found;
  std::ifstream mounts(root + "/proc/self/mountinfo");
  for (std::string line; std::getline(mounts, line);) {
    std::istringstream fields(line);
    std::string skipped;
    std::string number;
    std::string place;
    fields >> skipped >> skipped >> number >> skipped >> place;
    if (place != escaped_for_mountinfo(mount)) continue;
    while (fields >> skipped && skipped != "-") {
    }
    found.first = number;
    fields >> skipped >> found.second;
  }
  return found;
}

void add_disks(const boost::filesystem::path& link, int layers, std::set<std::string>& disks) {
  boost::system::error_code failure;
  auto device = boost::filesystem::canonical(link, failure);
  if (failure || layers > max_device_layers || disks.size() >= max_disks_per_mount) return;
  if (boost::filesystem::exists(device / "partition", failure)) device = device.parent_path();
  bool layered = false;
  for (boost::filesystem::directory_iterator next(device / "slaves", failure), end; !failure && next != end;
       next.increment(failure)) {
    layered = true;
    add_disks(next->path(), layers + 1, disks);
  }
  if (!layered) disks.insert("/dev/" + device.filename().string());
}

}  // namespace

std::vector<std::string> disks_under(const std::string& mount, const std::string& root) {
  const auto [number, source] = mounted_device(mount, root);
  std::set<std::string> disks;
  if (!number.empty()) add_disks(root + "/sys/dev/block/" + number, 0, disks);
  // Btrfs has a device number of its own making, but names its source.
  if (disks.empty() && source.starts_with("/dev/")) {
    boost::system::error_code failure;
    const auto node = boost::filesystem::weakly_canonical(root + source, failure);
    add_disks(root + "/sys/class/block/" + node.filename().string(), 0, disks);
    if (disks.empty()) disks.insert(source);
  }
  return {disks.begin(), disks.end()};
}

}  // namespace strew
