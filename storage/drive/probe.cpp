#include "storage/drive/probe.hpp"

#include "storage/drive/identity.hpp"

namespace strew {

result<drive_probe> probe_drive(file_system& disks, const std::string& path) {
  const auto examined = examine_drive(disks, path);
  if (examined.is(errc::not_found)) return drive_probe{};
  if (!examined) {
    auto line = "drive " + path + " " + examined.error().message;
    const bool refused = examined.is(errc::locked) || examined.is(errc::not_empty) || examined.is(errc::newer_format);
    if (refused) return fail(examined.error().code, std::move(line));
    return drive_probe{.condition = drive_condition::failed};
  }
  const auto identity = examined->identity.value_or(drive_identity{});
  return drive_probe{.condition = identity.cluster == cluster_id{} ? drive_condition::blank : drive_condition::working,
                     .drive = identity.drive,
                     .cluster = identity.cluster};
}

}  // namespace strew
