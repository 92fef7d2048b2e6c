#include "storage/drive/timed_directory.hpp"

#include <atomic>
#include <utility>

namespace strew {
namespace {

/// Makes calls to what it owns, and times them.
template <class Inner>
class timed_calls {
public:
  timed_calls(std::shared_ptr<Inner> inner, std::shared_ptr<call_timer> timer)
      : inner_(std::move(inner)), timer_(std::move(timer)) {}
  timed_calls(const timed_calls&) = delete;
  /// Closing can wait for the disk too.
  ~timed_calls() {
    const call_timer::timing closing(*timer_, call_kind::long_write, 0);
    inner_.reset();
  }

  template <class Method, class... Args>
  auto operator()(call_kind kind, uint64_t bytes, Method method, Args&&... args) const {
    const call_timer::timing call(*timer_, kind, bytes);
    return std::invoke(method, *inner_, std::forward<Args>(args)...);
  }

  Inner& untimed() const { return *inner_; }
  const std::shared_ptr<call_timer>& timer() const { return timer_; }

private:
  std::shared_ptr<Inner> inner_;
  std::shared_ptr<call_timer> timer_;
};

class timed_file final : public disk_file {
public:
  timed_file(std::shared_ptr<disk_file> file, std::shared_ptr<call_timer> timer)
      : call_(std::move(file), std::move(timer)) {}

  result<size_t> read(uint64_t offset, std::span<uint8_t> into, caching wish) override {
    const caching chosen = choose(wish, into.size());
    const instant began = now();
    TRY(const size_t got, call_(call_kind::read, into.size(), &disk_file::read, offset, into, chosen));
    if (chosen == caching::needless) pace().note_read(got, now() - began, began);
    return got;
  }
  bool read_cached(uint64_t offset, std::span<uint8_t> into) override {
    return call_.untimed().read_cached(offset, into);
  }
  result<> write(uint64_t offset, std::span<const buffer> parts, caching wish) override {
    uint64_t bytes = 0;
    for (const auto& part : parts) bytes += part.size();
    unsynced_bytes_ += bytes;
    return call_(call_kind::write, bytes, &disk_file::write, offset, parts, choose(wish, bytes));
  }
  result<> truncate(uint64_t size) override { return call_(call_kind::write, 0, &disk_file::truncate, size); }
  result<bool> punch(uint64_t offset, uint64_t length) override {
    return call_(call_kind::long_write, 0, &disk_file::punch, offset, length);
  }
  result<> sync() override {
    const uint64_t bytes = unsynced_bytes_.exchange(0);
    const instant began = now();
    TRY_OK(call_(call_kind::sync, bytes, &disk_file::sync));
    if (bytes > 0) pace().note_sync(now() - began);
    return done{};
  }
  result<uint64_t> size() override { return call_(call_kind::look, 0, &disk_file::size); }
  void drop_cache(uint64_t offset, uint64_t length) override {
    call_(call_kind::look, length, &disk_file::drop_cache, offset, length);
  }
  void read_soon(uint64_t offset, uint64_t length) override {
    if (choose(caching::on_slow_disks, length) == caching::needless) return;
    call_(call_kind::look, length, &disk_file::read_soon, offset, length);
  }
  bool may_have_unwritten() override { return call_.untimed().may_have_unwritten(); }

private:
  instant now() const { return call_.timer()->now(); }
  disk_pace& pace() const { return call_.timer()->pace(); }

  caching choose(caching wish, uint64_t bytes) const {
    if (bytes < min_uncached_bytes) return caching::wanted;
    if (wish != caching::on_slow_disks) return wish;
    return pace().outruns_cache(now()) ? caching::needless : caching::wanted;
  }

  timed_calls<disk_file> call_;
  std::atomic<uint64_t> unsynced_bytes_{0};
};

class timed_index final : public lookup_index {
public:
  timed_index(std::shared_ptr<lookup_index> index, std::shared_ptr<call_timer> timer)
      : call_(std::move(index), std::move(timer)) {}

  result<std::optional<std::string>> get(const std::string& key) override {
    return call_(call_kind::long_read, 0, &lookup_index::get, key);
  }
  std::optional<std::string> get_cached(const std::string& key) override { return call_.untimed().get_cached(key); }
  result<std::vector<row>> scan(const std::string& from, const std::string& to, size_t limit) override {
    return call_(call_kind::long_read, 0, &lookup_index::scan, from, to, limit);
  }
  result<> write(const changes& batch) override { return call_(call_kind::long_write, 0, &lookup_index::write, batch); }
  result<> compact() override {
    constexpr uint64_t passes = 4;  // it reads and writes every row, and at each level
    return call_(call_kind::long_write, passes * disk_bytes(), &lookup_index::compact);
  }
  uint64_t disk_bytes() override { return call_(call_kind::long_read, 0, &lookup_index::disk_bytes); }

private:
  timed_calls<lookup_index> call_;
};

class timed_directory final : public disk_directory {
public:
  timed_directory(std::shared_ptr<disk_directory> directory, std::shared_ptr<call_timer> timer)
      : call_(std::move(directory), std::move(timer)) {}

  result<std::vector<std::string>> list() override { return call_(call_kind::long_read, 0, &disk_directory::list); }
  result<uint64_t> size_of(const std::string& name) override {
    return call_(call_kind::look, 0, &disk_directory::size_of, name);
  }
  result<std::shared_ptr<disk_file>> open(const std::string& name) override {
    TRY(auto file, call_(call_kind::look, 0, &disk_directory::open, name));
    return std::make_shared<timed_file>(std::move(file), call_.timer());
  }
  result<std::shared_ptr<disk_file>> create(const std::string& name) override {
    TRY(auto file, call_(call_kind::long_write, 0, &disk_directory::create, name));
    return std::make_shared<timed_file>(std::move(file), call_.timer());
  }
  result<> rename(const std::string& from, const std::string& to) override {
    return call_(call_kind::long_write, 0, &disk_directory::rename, from, to);
  }
  result<> remove(const std::string& name) override {
    return call_(call_kind::long_write, 0, &disk_directory::remove, name);
  }
  result<> sync() override { return call_(call_kind::sync, 0, &disk_directory::sync); }
  result<std::unique_ptr<lookup_index>> open_index(drive_id drive) override {
    TRY(auto index, call_(call_kind::long_read, 0, &disk_directory::open_index, drive));
    return std::make_unique<timed_index>(std::move(index), call_.timer());
  }
  result<> remove_index(drive_id drive) override {
    return call_(call_kind::long_write, 0, &disk_directory::remove_index, drive);
  }
  bool in_place() override { return call_(call_kind::look, 0, &disk_directory::in_place); }
  bool is_mount_point() override { return call_(call_kind::look, 0, &disk_directory::is_mount_point); }
  result<disk_space> space() override { return call_(call_kind::look, 0, &disk_directory::space); }

private:
  timed_calls<disk_directory> call_;
};

}  // namespace

std::unique_ptr<disk_directory> timed(std::unique_ptr<disk_directory> directory, std::shared_ptr<call_timer> timer) {
  return std::make_unique<timed_directory>(std::move(directory), std::move(timer));
}

}  // namespace strew
