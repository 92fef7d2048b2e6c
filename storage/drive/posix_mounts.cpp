#include "storage/drive/posix_mounts.hpp"

#include <fcntl.h>
#include <sys/stat.h>

#include <boost/filesystem/operations.hpp>

namespace strew {

mount_kind mount_at(const std::string& path) {
  struct statx own{};
  struct statx above{};
  if (::statx(AT_FDCWD, path.c_str(), 0, 0, &own) != 0) return mount_kind::none;
  const bool own_device = ::statx(AT_FDCWD, (path + "/..").c_str(), 0, 0, &above) == 0 &&
                          (own.stx_dev_major != above.stx_dev_major || own.stx_dev_minor != above.stx_dev_minor);
  // Before Linux 5.8 only the device tells.
  const bool known = (own.stx_attributes_mask & STATX_ATTR_MOUNT_ROOT) != 0;
  if (known ? (own.stx_attributes & STATX_ATTR_MOUNT_ROOT) == 0 : !own_device) return mount_kind::none;
  return own_device ? mount_kind::whole : mount_kind::bound;
}

disk_mount mount_of(const std::string& path) {
  boost::system::error_code failure;
  auto place = boost::filesystem::weakly_canonical(path, failure);
  if (failure) return {};
  while (place.has_relative_path() && mount_at(place.string()) == mount_kind::none) place = place.parent_path();
  struct stat status{};
  if (::stat(place.c_str(), &status) != 0) return {};
  return {place.string(), status.st_dev};
}

}  // namespace strew
