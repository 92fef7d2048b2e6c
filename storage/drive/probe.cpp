#include "storage/drive/probe.hpp"

#include "storage/drive/identity.hpp"

namespace strew {

result<drive_probe> probe_drive(file_system& disks, const std::string& path) {
  const auto survey = survey_drive(disks, path);
  if (survey.is(errc::not_found)) return drive_probe{};
  if (!survey) {
    auto line = "drive " + path + " " + survey.error().message;
    const bool refused = survey.is(errc::locked) || survey.is(errc::not_empty) || survey.is(errc::newer_format);
    if (refused) return fail(survey.error().code, std::move(line));
    return drive_probe{.condition = drive_condition::failed, .problem = std::move(line)};
  }
  const auto identity = survey->identity.value_or(drive_identity{});
  return drive_probe{.condition = identity.cluster == cluster_id{} ? drive_condition::blank : drive_condition::working,
                     .drive = identity.drive,
                     .cluster = identity.cluster,
                     .mount_point = survey->directory->is_mount_point()};
}

}  // namespace strew
