#pragma once

#include "messages/unit.hpp"
#include "storage/drive/file_system.hpp"

namespace strew {

struct drive_probe {
  drive_condition condition = drive_condition::absent;  ///< Never `read_only`.
  drive_id drive{};                                     ///< Zero unless it is formatted.
  cluster_id cluster{};                                 ///< Zero unless it has joined one.
};

/// Looks at a path that no unit holds, and writes nothing. Blocks.
/// Fails, with a line for the user, where a store should not start: `locked`, `not_empty` (foreign files) or
/// `newer_format`. A path that is unreadable or no directory is merely `failed`.
result<drive_probe> probe_drive(file_system& disks, const std::string& path);

}  // namespace strew
