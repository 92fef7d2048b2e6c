#include "storage/drive/rocks_index.hpp"

#include <rocksdb/cache.h>
#include <rocksdb/db.h>
#include <rocksdb/table.h>
#include <sys/stat.h>

#include <rocksdb/filter_policy.h>
#include <boost/filesystem/directory.hpp>
#include <boost/filesystem/operations.hpp>
#include <mutex>
#include <shared_mutex>
#include <system_error>

#include "storage/drive/rocks_threads.hpp"

namespace strew {
namespace {

/// A larger block costs a disk no more, and leaves fewer to keep track of.
constexpr size_t index_block_bytes = size_t{16} << 10U;
constexpr double index_filter_bits = 10;
constexpr int max_index_files_open = 128;

class silent_logger final : public rocksdb::Logger {
public:
  using rocksdb::Logger::Logv;
  void Logv(const char* /*format*/, va_list /*arguments*/) override {}
};

rocksdb::Options index_options(rocksdb::Env& threads, size_t cache_bytes) {
  rocksdb::BlockBasedTableOptions tables;
  tables.block_cache = rocksdb::NewLRUCache(cache_bytes, 0);
  tables.block_size = index_block_bytes;
  // Without filters a lookup would read a block of every level. The last needs none: what is looked up is mostly there.
  tables.filter_policy.reset(rocksdb::NewBloomFilterPolicy(index_filter_bits));
  tables.partition_filters = true;
  tables.cache_index_and_filter_blocks = true;
  tables.index_type = rocksdb::BlockBasedTableOptions::kTwoLevelIndexSearch;
  rocksdb::Options options;
  options.env = &threads;
  options.optimize_filters_for_hits = true;
  options.compaction_readahead_size = size_t{2} << 20U;
  options.table_factory.reset(rocksdb::NewBlockBasedTableFactory(tables));
  options.create_if_missing = true;
  options.info_log = std::make_shared<silent_logger>();
  options.compression = rocksdb::kLZ4Compression;
  options.max_open_files = max_index_files_open;
  options.max_file_opening_threads = 1;
  options.table_cache_numshardbits = 0;
  options.arena_block_size = size_t{64} << 10U;
  options.writable_file_max_buffer_size = size_t{64} << 10U;
  options.max_manifest_file_size = uint64_t{256} << 10U;
  options.allow_fallocate = false;
  options.level_compaction_dynamic_level_bytes = true;
  options.stats_dump_period_sec = 0;
  options.stats_persist_period_sec = 0;
  options.avoid_flush_during_shutdown = true;
  options.max_bgerror_resume_count = 0;
  return options;
}

error index_failure(const rocksdb::Status& status) {
  const auto text = status.ToString();
  if (status.IsNoSpace() || text.find("quota") != std::string::npos) return fail(errc::full, text);
  if (text.find("Too many open files") != std::string::npos) return fail(errc::overloaded, text);
  return fail(status.IsIOError() && !status.IsPathNotFound() ? errc::io : errc::corrupt, text);
}

/// It is opened for writing by the first write, and again after one that failed.
class rocks_index final : public lookup_index {
public:
  rocks_index(std::string folder, std::unique_ptr<rocksdb::Env> threads, size_t cache_bytes)
      : folder_(std::move(folder)), threads_(std::move(threads)), cache_bytes_(cache_bytes) {}

  result<> open_for_reading() {
    struct stat status{};
    if (::stat((folder_ + "/CURRENT").c_str(), &status) != 0) return done{};
    exists_ = true;
    rocksdb::DB* opened = nullptr;
    const auto outcome = rocksdb::DB::OpenForReadOnly(index_options(*threads_, cache_bytes_), folder_, &opened);
    database_.reset(opened);
    if (!outcome.ok()) return unopened_ = index_failure(outcome);
    return done{};
  }

  result<std::optional<std::string>> get(const std::string& key) override {
    const std::shared_lock lock(mutex_);
    if (!database_) return nothing_yet<std::optional<std::string>>();
    std::string value;
    const auto status = database_->Get({}, key, &value);
    if (status.IsNotFound()) return std::nullopt;
    if (!status.ok()) return index_failure(status);
    return value;
  }

  std::optional<std::string> get_cached(const std::string& key) override {
    const std::shared_lock lock(mutex_, std::try_to_lock);
    rocksdb::ReadOptions options;
    options.read_tier = rocksdb::kBlockCacheTier;
    std::string value;
    if (!lock || !database_ || !database_->Get(options, key, &value).ok()) return std::nullopt;
    return value;
  }

  result<std::vector<row>> scan(const std::string& from, const std::string& to, size_t limit) override {
    const std::shared_lock lock(mutex_);
    if (!database_) return nothing_yet<std::vector<row>>();
    const rocksdb::Slice bound(to);
    rocksdb::ReadOptions options;
    options.iterate_upper_bound = &bound;
    const std::unique_ptr<rocksdb::Iterator> next(database_->NewIterator(options));
    std::vector<row> rows;
    for (next->Seek(from); next->Valid() && rows.size() < limit; next->Next()) {
      rows.emplace_back(next->key().ToString(), next->value().ToString());
    }
    if (!next->status().ok()) return index_failure(next->status());
    return rows;
  }

  result<> write(const changes& batch) override {
    TRY_OK(open_for_writing());
    rocksdb::WriteBatch rows;
    for (const auto& [key, value] : batch) {
      TRY_OK(written(value ? rows.Put(key, *value) : rows.Delete(key)));
    }
    rocksdb::WriteOptions options;
    options.disableWAL = true;
    TRY_OK(written(database_->Write(options, &rows)));
    return written(database_->Flush({}));
  }

  result<> compact() override {
    if (!exists_) return done{};
    TRY_OK(open_for_writing());
    rocksdb::CompactRangeOptions options;
    options.bottommost_level_compaction = rocksdb::BottommostLevelCompaction::kForceOptimized;
    return written(database_->CompactRange(options, nullptr, nullptr));
  }

  uint64_t disk_bytes() override {
    uint64_t total = 0;
    boost::system::error_code failure;
    for (boost::filesystem::directory_iterator next(folder_, failure), end; !failure && next != end;
         next.increment(failure)) {
      struct stat status{};
      if (::stat(next->path().c_str(), &status) == 0) total += static_cast<uint64_t>(status.st_size);
    }
    return total;
  }

private:
  template <class T>
  result<T> nothing_yet() const {
    if (exists_) return unopened_;
    return T{};
  }

  result<> open_for_writing() {
    if (writable_) return done{};
    const std::unique_lock lock(mutex_);
    database_.reset();
    // The folder above it is the drive's own, or one for all indexes, which may have been removed.
    ::mkdir(boost::filesystem::path(folder_).parent_path().c_str(), S_IRWXU);
    ::mkdir(folder_.c_str(), S_IRWXU);
    auto options = index_options(*threads_, cache_bytes_);
    options.create_if_missing = !exists_;  // an index that vanished must not come back empty
    rocksdb::DB* opened = nullptr;
    const auto status = rocksdb::DB::Open(options, folder_, &opened);
    database_.reset(opened);
    writable_ = status.ok();
    exists_ = exists_ || writable_;
    if (writable_) return done{};
    if (exists_) TRY_OK(open_for_reading());
    return index_failure(status);
  }

  result<> written(const rocksdb::Status& status) {
    if (status.ok()) return done{};
    writable_ = false;
    return index_failure(status);
  }

  std::string folder_;
  std::unique_ptr<rocksdb::Env> threads_;
  size_t cache_bytes_;
  error unopened_ = fail(errc::corrupt, "the index cannot be opened");  ///< A lack of descriptors is no damage.
  std::shared_mutex mutex_;                                             ///< Guards replacing the database.
  std::unique_ptr<rocksdb::DB> database_;
  bool exists_ = false;
  bool writable_ = false;
};

}  // namespace

result<std::unique_ptr<lookup_index>> open_rocks_index(std::string folder, size_t cache_bytes) {
  std::unique_ptr<rocksdb::Env> threads;
  try {
    threads = make_private_rocks_env();
  } catch (const std::system_error& failure) {
    return fail(errc::overloaded, std::string("cannot start the index's threads: ") + failure.what());
  }
  auto index = std::make_unique<rocks_index>(std::move(folder), std::move(threads), cache_bytes);
  TRY_OK(index->open_for_reading());
  return index;
}

void move_rocks_index(const std::string& from, const std::string& to) {
  namespace fs = boost::filesystem;
  boost::system::error_code failure;
  if (!fs::exists(from + "/CURRENT", failure)) return;
  const fs::path draft = to + "-new";
  fs::remove_all(draft, failure);
  ::mkdir(draft.c_str(), S_IRWXU);
  for (fs::directory_iterator next(from, failure), end; !failure && next != end;) {
    fs::copy_file(next->path(), draft / next->path().filename(), fs::copy_options::synchronize_data, failure);
    if (!failure) next.increment(failure);
  }
  if (!failure) fs::remove_all(to, failure);
  if (!failure) fs::rename(draft, to, failure);
  fs::remove_all(failure ? draft : fs::path(from), failure);
}

}  // namespace strew
