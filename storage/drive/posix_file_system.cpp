#include <fcntl.h>
#include <fmt/core.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <sys/statvfs.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <boost/filesystem/directory.hpp>
#include <boost/filesystem/operations.hpp>
#include <climits>
#include <system_error>

#include "storage/drive/file_names.hpp"
#include "storage/drive/file_system.hpp"
#include "storage/drive/posix_mounts.hpp"
#include "storage/drive/rocks_index.hpp"
#include "storage/drive/timed_directory.hpp"

namespace strew {
namespace {

namespace fs = boost::filesystem;

error system_failure(std::string_view action, std::string_view name, int number = errno) {
  auto code = errc::io;
  if (number == ENOSPC || number == EDQUOT) code = errc::full;
  if (number == ENOENT) code = errc::not_found;
  if (number == EMFILE || number == ENFILE || number == ENOMEM) code = errc::overloaded;
  return fail(code, fmt::format("cannot {} {}: {}", action, name, std::generic_category().message(number)));
}

class descriptor {
public:
  explicit descriptor(int number) : number_(number) {}
  descriptor(descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  ~descriptor() {
    if (valid()) ::close(number_);
  }

  bool valid() const { return number_ >= 0; }
  int get() const { return number_; }
  /// A path that leads to it wherever it is moved.
  std::string pinned_path() const { return fmt::format("/proc/self/fd/{}", number_); }

private:
  int number_;
};

result<> write_fully(int to, uint64_t offset, std::span<const buffer> parts, const std::string& name, bool& misfit) {
  std::vector<iovec> runs;
  for (const auto& part : parts) runs.push_back({const_cast<uint8_t*>(part.data()), part.size()});
  for (size_t next = 0; next < runs.size();) {
    const auto count = static_cast<int>(std::min<size_t>(runs.size() - next, IOV_MAX));
    const ssize_t written = ::pwritev(to, &runs[next], count, static_cast<off_t>(offset));
    if (written < 0 && errno == EINTR) continue;
    misfit = written < 0 && errno == EINVAL;
    if (written < 0) return system_failure("write", name);
    auto left = static_cast<size_t>(written);
    offset += left;
    for (; next < runs.size() && left >= runs[next].iov_len; ++next) left -= runs[next].iov_len;
    if (left > 0) runs[next] = {static_cast<uint8_t*>(runs[next].iov_base) + left, runs[next].iov_len - left};
  }
  return done{};
}

template <class Bytes>
bool suits_direct_io(uint64_t offset, std::span<Bytes> parts) {
  uint64_t bits = offset;
  size_t total = 0;
  for (const auto& part : parts) {
    bits |= reinterpret_cast<uintptr_t>(part.data()) | part.size();
    total += part.size();
  }
  return total >= min_uncached_bytes && bits % buffer::page_bytes == 0;
}

struct cached_pages {
  uint64_t all = 0;
  uint64_t dirty = 0;
  uint64_t being_written = 0;
  std::array<uint64_t, 2> evicted{};
};

/// Asks cachestat(2), which Debian 12's headers do not know yet. Before Linux 6.5 there is no answer.
std::optional<cached_pages> count_cached(int file, uint64_t offset, size_t length) {
  constexpr long cachestat_call = 451;
  const std::array<uint64_t, 2> range{offset, length};
  cached_pages counts;
  if (::syscall(cachestat_call, file, range.data(), &counts, 0) != 0) return std::nullopt;
  return counts;
}

bool in_page_cache(int file, uint64_t offset, size_t length) {
  const uint64_t pages = ((offset + length - 1) / buffer::page_bytes) - (offset / buffer::page_bytes) + 1;
  const auto counts = count_cached(file, offset, length);
  return counts && counts->all == pages;
}

class posix_file final : public disk_file {
public:
  /// `refusal` is the `errno` with which it could not be opened for writing, or zero.
  posix_file(descriptor handle, std::string name, int refusal)
      : handle_(std::move(handle)), name_(std::move(name)), refusal_(refusal) {
    // Reads ask for all they need, and reading ahead could race with a direct write.
    ::posix_fadvise(handle_.get(), 0, 0, POSIX_FADV_RANDOM);
    // Noting the time would make even a read from the cache wait for the disk.
    ::fcntl(handle_.get(), F_SETFL, O_NOATIME);
  }

  result<size_t> read(uint64_t offset, std::span<uint8_t> into, caching wish) override {
    if (wish == caching::needless && suits_direct_io(offset, std::span(&into, 1))) {
      // Opening costs little beside a large read, and keeping it open would double the descriptors in use.
      const descriptor direct(::open(handle_.pinned_path().c_str(), O_RDONLY | O_DIRECT | O_CLOEXEC));
      if (direct.valid()) {
        ::fcntl(direct.get(), F_SETFL, O_DIRECT | O_NOATIME);
        const ssize_t all = ::pread(direct.get(), into.data(), into.size(), static_cast<off_t>(offset));
        // A failure may be that of an earlier write elsewhere in the file, so the ordinary read decides.
        if (std::cmp_equal(all, into.size())) return into.size();
      }
    }
    size_t got = 0;
    while (got < into.size()) {
      const ssize_t more = ::pread(handle_.get(), &into[got], into.size() - got, static_cast<off_t>(offset + got));
      if (more == 0) break;
      if (more < 0 && errno != EINTR) return system_failure("read", name_);
      got += static_cast<size_t>(std::max<ssize_t>(more, 0));
    }
    return got;
  }

  bool read_cached(uint64_t offset, std::span<uint8_t> into) override {
    // RWF_NOWAIT alone would start the reading of what is missing, and a dying disk can hold even that up.
    if (!in_page_cache(handle_.get(), offset, into.size())) return false;
    const iovec run{into.data(), into.size()};
    return std::cmp_equal(::preadv2(handle_.get(), &run, 1, static_cast<off_t>(offset), RWF_NOWAIT), into.size());
  }

  result<> write(uint64_t offset, std::span<const buffer> parts, caching wish) override {
    if (refusal_ != 0) return system_failure("write", name_, refusal_);
    bool misfit = false;
    if (wish == caching::needless && suits_direct_io(offset, parts)) {
      if (!direct_) direct_.emplace(::open(handle_.pinned_path().c_str(), O_WRONLY | O_DIRECT | O_CLOEXEC));
      if (direct_->valid()) {
        auto written = write_fully(direct_->get(), offset, parts, name_, misfit);
        if (!misfit) return written;
        direct_.emplace(-1);  // this file system wants another alignment
      }
    }
    return write_fully(handle_.get(), offset, parts, name_, misfit);
  }

  result<> truncate(uint64_t size) override {
    if (refusal_ != 0) return system_failure("truncate", name_, refusal_);
    if (::ftruncate(handle_.get(), static_cast<off_t>(size)) != 0) return system_failure("truncate", name_);
    return done{};
  }

  result<bool> punch(uint64_t offset, uint64_t length) override {
    if (refusal_ != 0) return system_failure("write", name_, refusal_);
    constexpr int how = FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE;
    if (::fallocate(handle_.get(), how, static_cast<off_t>(offset), static_cast<off_t>(length)) == 0) return true;
    // Splitting a run of blocks can itself take room.
    if (errno == EOPNOTSUPP || errno == ENOSYS || errno == ENOSPC || errno == EDQUOT || errno == EINTR) return false;
    return system_failure("punch a hole in", name_);
  }

  result<> sync() override {
    if (::fdatasync(handle_.get()) != 0) return system_failure("sync", name_);
    return done{};
  }

  result<uint64_t> size() override {
    // Not fstat: asking for the times makes the next write record a finer one, and its sync slower.
    struct statx status{};
    if (::statx(handle_.get(), "", AT_EMPTY_PATH, STATX_SIZE | STATX_NLINK, &status) != 0) {
      return system_failure("examine", name_);
    }
    if (status.stx_nlink == 0) return system_failure("find", name_, ENOENT);
    return uint64_t{status.stx_size};
  }

  void drop_cache(uint64_t offset, uint64_t length) override {
    // The kernel caches in folios of up to a huge page, and keeps those that the range covers only in part.
    constexpr uint64_t folio_bytes = uint64_t{2} << 20U;
    const uint64_t from = offset / folio_bytes * folio_bytes;
    const uint64_t to = (offset + length + folio_bytes - 1) / folio_bytes * folio_bytes;
    ::posix_fadvise(handle_.get(), static_cast<off_t>(from), static_cast<off_t>(to - from), POSIX_FADV_DONTNEED);
  }

  void read_soon(uint64_t offset, uint64_t length) override {
    constexpr uint64_t step = uint64_t{256} << 10U;  // the kernel cuts a request down to what the disk takes at once
    for (const uint64_t end = offset + length; offset < end; offset += step) {
      ::posix_fadvise(handle_.get(), static_cast<off_t>(offset), static_cast<off_t>(std::min(step, end - offset)),
                      POSIX_FADV_WILLNEED);
    }
  }

  bool may_have_unwritten() override {
    const auto counts = count_cached(handle_.get(), 0, 0);
    return !counts || counts->dirty + counts->being_written > 0;
  }

private:
  descriptor handle_;
  std::optional<descriptor> direct_;  ///< Opened by the first write that suits it.
  std::string name_;
  int refusal_;
};

class posix_directory final : public disk_directory {
public:
  posix_directory(descriptor handle, std::string path, const struct stat& status, index_settings indexes)
      : handle_(std::move(handle)),
        path_(std::move(path)),
        indexes_(std::move(indexes)),
        device_(status.st_dev),
        inode_(status.st_ino) {
    inside_ = (::access(handle_.pinned_path().c_str(), F_OK) == 0 ? handle_.pinned_path() : path_) + "/";
  }

  // A child process may share the descriptor for a moment, so closing it is not enough.
  ~posix_directory() override { ::flock(handle_.get(), LOCK_UN); }

  result<std::vector<std::string>> list() override {
    std::vector<std::string> names;
    boost::system::error_code failure;
    for (fs::directory_iterator next(inside_, failure), end; !failure && next != end; next.increment(failure)) {
      names.push_back(next->path().filename().string());
    }
    if (failure) return system_failure("list", path_, failure.value());
    std::ranges::sort(names);
    return names;
  }

  result<uint64_t> size_of(const std::string& name) override {
    struct statx status{};
    if (::statx(handle_.get(), name.c_str(), 0, STATX_SIZE, &status) != 0) return system_failure("examine", name);
    return uint64_t{status.stx_size};
  }

  result<std::shared_ptr<disk_file>> open(const std::string& name) override { return open_with(name, 0); }

  result<std::shared_ptr<disk_file>> create(const std::string& name) override {
    return open_with(name, O_CREAT | O_TRUNC);
  }

  result<> rename(const std::string& from, const std::string& to) override {
    if (::renameat(handle_.get(), from.c_str(), handle_.get(), to.c_str()) != 0) return system_failure("rename", from);
    return done{};
  }

  result<> remove(const std::string& name) override {
    boost::system::error_code failure;
    fs::remove_all(inside_ + name, failure);
    if (failure) return system_failure("remove", name, failure.value());
    return done{};
  }

  result<> sync() override {
    if (::fsync(handle_.get()) != 0) return system_failure("sync", path_);
    return done{};
  }

  result<std::unique_ptr<lookup_index>> open_index(drive_id drive) override {
    if (!indexes_.folder.empty()) move_rocks_index(inside_ + index_name, index_path(drive));
    return open_rocks_index(index_path(drive), indexes_.cache_bytes);
  }

  result<> remove_index(drive_id drive) override {
    boost::system::error_code failure;
    fs::remove_all(index_path(drive), failure);
    if (failure) return system_failure("remove", index_path(drive), failure.value());
    return sync();
  }

  bool in_place() override {
    struct stat status{};
    return ::stat(path_.c_str(), &status) == 0 && status.st_dev == device_ && status.st_ino == inode_;
  }

  bool is_mount_point() override {
    struct statx own{};
    if (::statx(handle_.get(), "", AT_EMPTY_PATH, 0, &own) == 0 &&
        (own.stx_attributes_mask & STATX_ATTR_MOUNT_ROOT) != 0) {
      return (own.stx_attributes & STATX_ATTR_MOUNT_ROOT) != 0;
    }
    struct stat parent{};
    return ::fstatat(handle_.get(), "..", &parent, 0) == 0 && parent.st_dev != device_;
  }

  result<disk_space> space() override {
    struct statvfs status{};
    if (::fstatvfs(handle_.get(), &status) != 0) return system_failure("measure", path_);
    // As `df` counts: blocks that are free but not ours to use are neither capacity nor fill.
    const auto usable = status.f_blocks - status.f_bfree + status.f_bavail;
    return disk_space{usable * status.f_frsize, status.f_bavail * status.f_frsize, (status.f_flag & ST_RDONLY) != 0};
  }

private:
  std::string index_path(drive_id drive) const {
    return indexes_.folder.empty() ? inside_ + index_name
                                   : fmt::format("{}/index-{}.strew", indexes_.folder, to_string(drive));
  }

  result<std::shared_ptr<disk_file>> open_with(const std::string& name, int flags) {
    int number = ::openat(handle_.get(), name.c_str(), O_RDWR | O_CLOEXEC | flags, S_IRUSR | S_IWUSR);
    const int refusal = number < 0 ? errno : 0;
    if (flags == 0 && (refusal == EROFS || refusal == EACCES || refusal == EPERM)) {
      number = ::openat(handle_.get(), name.c_str(), O_RDONLY | O_CLOEXEC);
    }
    if (number < 0) return system_failure("open", name);
    return std::make_shared<posix_file>(descriptor(number), name, refusal);
  }

  descriptor handle_;
  std::string path_;
  std::string inside_;
  index_settings indexes_;
  dev_t device_;
  ino_t inode_;
};

descriptor open_folder(const fs::path& path) {
  return descriptor(::open(path.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
}

result<std::unique_ptr<disk_directory>> lock_directory(const std::string& path, const index_settings& indexes) {
  auto handle = open_folder(path);
  struct stat status{};
  if (!handle.valid() || ::fstat(handle.get(), &status) != 0) return system_failure("open", path);
  if (::flock(handle.get(), LOCK_EX | LOCK_NB) != 0) {
    return errno == EWOULDBLOCK ? fail(errc::locked, path + " is locked") : system_failure("lock", path);
  }
  return std::make_unique<posix_directory>(std::move(handle), path, status, indexes);
}

class posix_file_system final : public file_system {
public:
  explicit posix_file_system(index_settings indexes) : indexes_(std::move(indexes)) {}

  result<std::unique_ptr<disk_directory>> open_directory(const std::string& path,
                                                         const std::shared_ptr<call_timer>& timer) override {
    if (!timer) return lock_directory(path, indexes_);
    const call_timer::timing call(*timer, call_kind::long_read, 0);
    TRY(auto directory, lock_directory(path, indexes_));
    return timed(std::move(directory), timer);
  }

  disk_mount find_mount(const std::string& path) override { return mount_of(path); }

  result<> make_directory(const std::string& path) override {
    fs::path reached = fs::path(path).is_absolute() ? "/" : ".";
    for (const auto& part : fs::path(path).relative_path()) {
      const auto parent = reached;
      reached /= part;
      const bool made = ::mkdir(reached.c_str(), S_IRWXU) == 0;
      if (!made && errno != EEXIST) return system_failure("make", reached.string());
      // One that exists may have just been made, by another unit or by hand, and not be durable yet.
      const auto above = open_folder(parent);
      const bool synced = above.valid() && ::fsync(above.get()) == 0;
      if (made && !synced) return system_failure("sync", parent.string());
    }
    return done{};
  }

private:
  index_settings indexes_;
};

}  // namespace

std::unique_ptr<file_system> make_posix_file_system(index_settings indexes) {
  return std::make_unique<posix_file_system>(std::move(indexes));
}

}  // namespace strew
