#pragma once

#include <memory>

namespace rocksdb {
class Env;
}

namespace strew {

/// What one RocksDB database runs on. RocksDB's default has one flush thread and one lock for the whole process, so a
/// disk that hangs would stop the indexes of all others. This shares neither. It must outlive its database, and
/// takes no file locks: the drive's directory is locked already. Throws if it cannot start its threads.
std::unique_ptr<rocksdb::Env> make_private_rocks_env();

}  // namespace strew
