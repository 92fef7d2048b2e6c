#pragma once

// Where the machine's file systems are mounted. These calls may block.

#include "storage/drive/file_system.hpp"

namespace strew {

enum class mount_kind : uint8_t {
  none,   ///< A plain directory, or nothing.
  bound,  ///< Another part of the file system around it is mounted there.
  whole,  ///< A file system of its own is.
};

mount_kind mount_at(const std::string& path);

/// The mount that holds the path, or would if the path were made.
disk_mount mount_of(const std::string& path);

}  // namespace strew
