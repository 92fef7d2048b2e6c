#pragma once

#include "storage/drive/file_system.hpp"

namespace strew {

/// A RocksDB database in `folder`. Opening it writes nothing, so it works on a full disk.
result<std::unique_ptr<lookup_index>> open_rocks_index(std::string folder, size_t cache_bytes);

/// Copies a closed database, if there is one, in place of any at `to`, and removes it. What fails is left to
/// rebuilding.
void move_rocks_index(const std::string& from, const std::string& to);

}  // namespace strew
