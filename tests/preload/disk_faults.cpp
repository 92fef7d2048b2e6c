// Preloaded into the real binary, this makes calls to chosen files slow, hang or fail. A test sets its rules while the
// process runs, in the file that DISK_FAULTS names: see tests/e2e/disk_faults.py.

#include <dlfcn.h>
#include <fcntl.h>
#include <sys/mman.h>
#include <sys/uio.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <cerrno>
#include <cstdint>
#include <cstdlib>
#include <span>
#include <string>
#include <string_view>

namespace {

enum call_bit : uint8_t { reading = 1, writing = 2, syncing = 4 };

struct rule {
  std::atomic<uint32_t> calls;  ///< None: the rule is off.
  std::atomic<uint32_t> hits;
  uint32_t most_hits;  ///< Zero is no limit.
  uint32_t error;
  uint32_t delay_millis;
  uint32_t hangs;               ///< Until the rule is off.
  std::array<char, 1000> path;  ///< The start of the paths that it applies to.
};

constexpr size_t rule_count = 16;

/// Mapped at the start, so that it needs no descriptor later.
const std::span<rule> rules = []() -> std::span<rule> {
  const char* name = std::getenv("DISK_FAULTS");
  const int file = name != nullptr ? ::open(name, O_RDWR | O_CLOEXEC) : -1;
  if (file < 0) return {};
  void* mapped = ::mmap(nullptr, rule_count * sizeof(rule), PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  ::close(file);
  if (mapped == MAP_FAILED) std::abort();
  return {static_cast<rule*>(mapped), rule_count};
}();

std::string path_of(int file) {
  std::array<char, 1000> path{};
  const auto length = ::readlink(("/proc/self/fd/" + std::to_string(file)).c_str(), path.data(), path.size());
  return std::string(path.data(), length > 0 ? static_cast<size_t>(length) : 0) + "/";
}

/// Whether the call is to fail, with `errno`.
bool strikes(call_bit call, int file) {
  for (auto& one : rules) {
    if ((one.calls & call) == 0 || !path_of(file).starts_with(one.path.data())) continue;
    if (++one.hits > one.most_hits && one.most_hits != 0) continue;
    ::usleep(one.delay_millis * 1000);
    while (one.hangs != 0 && one.calls != 0) ::usleep(20'000);
    if (one.error == 0) continue;
    errno = static_cast<int>(one.error);
    return true;
  }
  return false;
}

template <class Result, class... Args>
Result through(const char* name, call_bit call, int file, Args... args) {
  if (strikes(call, file)) return -1;
  return reinterpret_cast<Result (*)(int, Args...)>(::dlsym(RTLD_NEXT, name))(file, args...);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name): the C library's names are reserved
extern "C" {

int fsync(int file) {
  return through<int>("fsync", syncing, file);
}
int fdatasync(int file) {
  return through<int>("fdatasync", syncing, file);
}
int ftruncate(int file, off_t size) noexcept {
  return through<int>("ftruncate", writing, file, size);
}
int fallocate(int file, int mode, off_t offset, off_t size) {
  return through<int>("fallocate", writing, file, mode, offset, size);
}
ssize_t write(int file, const void* bytes, size_t size) {
  return through<ssize_t>("write", writing, file, bytes, size);
}
ssize_t pwritev(int file, const iovec* runs, int count, off_t offset) {
  return through<ssize_t>("pwritev", writing, file, runs, count, offset);
}
ssize_t pread(int file, void* into, size_t size, off_t offset) {
  return through<ssize_t>("pread", reading, file, into, size, offset);
}
ssize_t preadv2(int file, const iovec* runs, int count, off_t offset, int flags) {
  // This one only reads the cache, and must not wait. Under any rule, nothing is cached.
  for (const auto& one : rules) {
    if ((one.calls & reading) == 0 || !path_of(file).starts_with(one.path.data())) continue;
    errno = EAGAIN;
    return -1;
  }
  return through<ssize_t>("preadv2", call_bit{}, file, runs, count, offset, flags);
}
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
