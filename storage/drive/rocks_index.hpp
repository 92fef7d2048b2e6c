#pragma once

#include "storage/drive/file_system.hpp"

namespace strew {

/// A RocksDB database in `folder`. Opening it writes nothing, so it works on a full disk.
result<std::unique_ptr<lookup_index>> open_rocks_index(std::string folder);

}  // namespace strew
