#pragma once

// Finding out which drive a directory is.

#include "messages/drive.hpp"
#include "storage/drive/file_system.hpp"

namespace strew {

/// A locked directory, and what is in it.
struct examined_drive {
  std::unique_ptr<disk_directory> directory{};
  std::optional<drive_identity> identity{};  ///< None if it is blank.
  std::vector<std::string> own_files{};
};

/// Takes the identity from any intact label in any file. A directory without one is blank if it holds only Strew's own
/// files, and `not_empty` otherwise. Writes nothing. A failure's message follows the words "the drive".
result<examined_drive> examine_drive(file_system& disks, const std::string& path,
                                     const std::shared_ptr<call_timer>& timer = nullptr);

/// Rewrites each identity file that is missing, damaged or out of date, and says how many there were.
result<unsigned> mend_identity(disk_directory& directory, const drive_identity& identity);

}  // namespace strew
