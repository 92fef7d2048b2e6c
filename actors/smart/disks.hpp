#pragma once

#include <string>
#include <vector>

namespace strew {

/// The whole disks, such as /dev/sda, below the file system that is mounted at `mount`: through partitions, encryption,
/// LVM and software RAID. None for a file system that is not on a device. It reads only below `root`/proc and
/// `root`/sys, so it never waits for a disk.
std::vector<std::string> disks_under(const std::string& mount, const std::string& root = "");

}  // namespace strew
