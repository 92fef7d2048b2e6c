// Preloaded into the real binary, this gives each `drive-N` folder the timing of a hard disk: see
// tests/bench/hard_disks.py. Syncs take a disk's time but do not reach the real one, so it is for measuring only.
//
// HARD_DISKS names a file that holds a `shared_state`. The benchmark sets the speed there, and reads the counts.

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/uio.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cerrno>
#include <chrono>
#include <cstdint>
#include <cstdlib>
#include <deque>
#include <map>
#include <mutex>
#include <optional>
#include <set>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

namespace {

struct shared_state {
  std::atomic<uint64_t> move_nanos;  ///< Zero makes the disks free, for filling them.
  std::atomic<uint64_t> nanos_a_byte;
  std::atomic<uint64_t> moves;
  std::atomic<uint64_t> bytes_read;
  std::atomic<uint64_t> bytes_written;
};

shared_state& shared() {
  static auto* const state = [] {
    const char* name = std::getenv("HARD_DISKS");
    const int file = name != nullptr ? ::open(name, O_RDWR | O_CLOEXEC) : -1;
    void* mapped = ::mmap(nullptr, sizeof(shared_state), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
    if (mapped == MAP_FAILED) std::abort();
    ::close(file);
    return static_cast<shared_state*>(mapped);
  }();
  return *state;
}

constexpr uint64_t page_bytes = 4096;
/// A store is far larger than its host's memory, so little is cached, and nothing that is streamed.
constexpr size_t cached_pages = 2048;
constexpr uint64_t streamed_bytes = uint64_t{256} << 10U;

/// Each file is taken to lie in one piece, far from the others.
struct stretch {
  uint64_t file = 0;
  uint64_t start = 0;
  uint64_t end = 0;
};

class spindle {
public:
  bool holds(const stretch& wanted) {
    const std::lock_guard lock(mutex_);
    for (uint64_t page = wanted.start / page_bytes; page * page_bytes < wanted.end; ++page) {
      if (!cache_.contains({wanted.file, page})) return false;
    }
    return true;
  }

  void read(const stretch& wanted) {
    if (holds(wanted)) return;
    shared().bytes_read += wanted.end - wanted.start;
    serve({wanted}, false);
    const std::lock_guard lock(mutex_);
    keep(wanted);
  }

  /// The kernel holds it until the sync.
  void write(const stretch& written, bool grows) {
    shared().bytes_written += written.end - written.start;
    const std::lock_guard lock(mutex_);
    keep(written);
    auto& file = dirty_[written.file];
    file.grew = file.grew || grows;
    if (!file.stretches.empty() && file.stretches.back().end == written.start) {
      file.stretches.back().end = written.end;
    } else {
      file.stretches.push_back(written);
    }
  }

  /// A new length, like a folder's new entry, is also written to the file system's journal.
  void sync(uint64_t file, bool is_folder) {
    std::unique_lock lock(mutex_);
    auto dirty = std::move(dirty_[file]);
    dirty_.erase(file);
    lock.unlock();
    if (dirty.grew || is_folder) dirty.stretches.push_back({.end = page_bytes});
    serve(dirty.stretches, true);
  }

private:
  using page_name = std::pair<uint64_t, uint64_t>;

  struct dirty_file {
    std::vector<stretch> stretches;
    bool grew = false;
  };

  void keep(const stretch& seen) {
    if (seen.end - seen.start > streamed_bytes) return;
    for (uint64_t page = seen.start / page_bytes; page * page_bytes < seen.end; ++page) {
      if (cache_.emplace(seen.file, page).second) by_age_.emplace_back(seen.file, page);
    }
    for (; by_age_.size() > cached_pages; by_age_.pop_front()) cache_.erase(by_age_.front());
  }

  /// First come, first served. A short way ahead is passed over at the streaming rate. A write always waits for its
  /// place.
  void serve(const std::vector<stretch>& stretches, bool writing) {
    const uint64_t move = shared().move_nanos;
    const uint64_t rate = shared().nanos_a_byte;
    std::unique_lock lock(mutex_);
    auto done = std::max(busy_until_, std::chrono::steady_clock::now());
    for (const auto& next : stretches) {
      const bool ahead = !writing && next.file == head_.file && next.start + page_bytes >= head_.end;
      const uint64_t approach = ahead ? std::min(move, (std::max(next.start, head_.end) - head_.end) * rate) : move;
      if (approach == move) ++shared().moves;
      done += std::chrono::nanoseconds(approach + ((next.end - next.start) * rate));
      head_ = next;
    }
    busy_until_ = done;
    lock.unlock();
    if (!stretches.empty()) std::this_thread::sleep_until(done);
  }

  std::mutex mutex_;
  std::chrono::steady_clock::time_point busy_until_;
  stretch head_;
  std::map<uint64_t, dirty_file> dirty_;
  std::set<page_name> cache_;
  std::deque<page_name> by_age_;
};

/// An open file or folder on one of the disks.
struct place {
  spindle* disk;
  struct stat status;

  stretch at(off_t offset, size_t size) const {
    return {status.st_ino, static_cast<uint64_t>(offset), static_cast<uint64_t>(offset) + size};
  }
  stretch readable(off_t offset, size_t size) const {
    return at(offset, std::min(size, static_cast<size_t>(std::max(status.st_size, offset) - offset)));
  }
};

std::optional<place> place_of(int file) {
  static auto* const disks = new std::array<spindle, 64>();  // threads may still use them at exit
  place found{};
  if (::fstat(file, &found.status) != 0) return std::nullopt;
  if (!S_ISREG(found.status.st_mode) && !S_ISDIR(found.status.st_mode)) return std::nullopt;
  std::array<char, 1000> path{};
  if (::readlink(("/proc/self/fd/" + std::to_string(file)).c_str(), path.data(), path.size() - 1) < 0)
    return std::nullopt;
  constexpr std::string_view mark = "/drive-";
  const auto named = std::string_view(path.data()).find(mark);
  if (named == std::string_view::npos) return std::nullopt;
  found.disk = &disks->at(std::strtoul(&path.at(named + mark.size()), nullptr, 10));
  return found;
}

template <class Function>
Function* library(const char* name) {
  return reinterpret_cast<Function*>(::dlsym(RTLD_NEXT, name));
}

ssize_t noted(const std::optional<place>& before, off_t offset, ssize_t written) {
  if (before && written > 0) {
    before->disk->write(before->at(offset, static_cast<size_t>(written)), offset + written > before->status.st_size);
  }
  return written;
}

int synced(int file, int (*really)(int)) {
  const auto where = place_of(file);
  if (!where) return really(file);
  where->disk->sync(where->status.st_ino, S_ISDIR(where->status.st_mode));
  return 0;
}

}  // namespace

// These are the calls by which the store and RocksDB reach a drive's bytes.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved
extern "C" {

int fsync(int file) {
  static auto* const really = library<int(int)>("fsync");
  return synced(file, really);
}
int fdatasync(int file) {
  static auto* const really = library<int(int)>("fdatasync");
  return synced(file, really);
}
ssize_t write(int file, const void* bytes, size_t size) {
  static auto* const really = library<decltype(write)>("write");
  const auto where = place_of(file);
  const off_t offset = where ? ::lseek(file, 0, SEEK_CUR) : 0;
  return noted(where, offset, really(file, bytes, size));
}
ssize_t pwritev(int file, const iovec* runs, int count, off_t offset) {
  static auto* const really = library<decltype(pwritev)>("pwritev");
  const auto where = place_of(file);
  return noted(where, offset, really(file, runs, count, offset));
}
ssize_t pread(int file, void* into, size_t size, off_t offset) {
  static auto* const really = library<decltype(pread)>("pread");
  if (const auto where = place_of(file)) where->disk->read(where->readable(offset, size));
  return really(file, into, size, offset);
}
/// The store uses this only to read one run that is cached.
ssize_t preadv2(int file, const iovec* runs, int count, off_t offset, int flags) {
  static auto* const really = library<decltype(preadv2)>("preadv2");
  const auto where = place_of(file);
  if (!where || (count == 1 && where->disk->holds(where->readable(offset, runs->iov_len)))) {
    return really(file, runs, count, offset, flags);
  }
  errno = EAGAIN;
  return -1;
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
