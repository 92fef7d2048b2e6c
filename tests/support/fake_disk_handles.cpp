// The side of a fake disk that the code under test sees.

#include <algorithm>

#include "storage/drive/file_names.hpp"
#include "tests/support/fake_disk.hpp"

namespace strew::test {

result<> fake_disk::begin_read(uint64_t life) {
  if (life != life_) return fail(errc::io, "the process is dead");
  ++seen.reads;
  if (!inject.reads_fail) return done{};
  ++seen.failed_reads;
  return fail(errc::io, "a read failed");
}

result<> fake_disk::begin_change(uint64_t life, uint64_t more_bytes) {
  if (life == life_ && inject.steps_to_live && (*inject.steps_to_live)-- == 0) {
    kill_process();
    died_ = true;
  }
  if (life != life_) return fail(errc::io, "the process is dead");
  ++seen.changes;
  if (inject.writes_fail || inject.read_only) {
    ++seen.failed_writes;
    return fail(errc::io, "a write failed");
  }
  if (more_bytes == 0 || more_bytes <= free_bytes()) return done{};
  ++seen.refused_for_space;
  return fail(errc::full, "no space left on device");
}

class fake_disk::file_handle final : public disk_file {
public:
  file_handle(std::shared_ptr<fake_disk> disk, std::shared_ptr<fake_file> file)
      : disk_(std::move(disk)), file_(std::move(file)), life_(disk_->life_) {}

  result<size_t> read(uint64_t offset, std::span<uint8_t> into, caching wish) override {
    if (wish == caching::needless) disk_->seen.uncached_bytes += into.size();
    TRY_OK(disk_->begin_read(life_));
    const auto bad = file_->bad_pages.lower_bound(offset / buffer::page_bytes);
    if (bad != file_->bad_pages.end() && *bad * buffer::page_bytes < offset + into.size()) {
      ++disk_->seen.failed_reads;
      return fail(errc::io, "a bad sector");
    }
    if (offset >= file_->cached.size()) return size_t{0};
    if (!disk_->inject.reads_are_cached) disk_->move_arm(*file_, offset, offset + into.size());
    return file_->cached.copy(reinterpret_cast<char*>(into.data()), into.size(), offset);
  }

  bool read_cached(uint64_t offset, std::span<uint8_t> into) override {
    const auto got = disk_->inject.reads_are_cached ? read(offset, into, caching::wanted) : size_t{0};
    return got && *got == into.size();
  }

  result<> write(uint64_t offset, std::span<const buffer> parts, caching wish) override {
    std::string bytes;
    for (const auto& part : parts) bytes += part.view();
    const uint64_t size = file_->cached.size();
    disk_->seen.written_bytes += bytes.size();
    if (wish == caching::needless) disk_->seen.uncached_bytes += bytes.size();
    auto outcome = disk_->begin_change(life_, std::max(offset + bytes.size(), size) - size);
    if (outcome.is(errc::full)) {
      // What fits is written.
      const uint64_t room = size + disk_->free_bytes();
      bytes.resize(room - std::min(room, offset));
    }
    if ((outcome || outcome.is(errc::full)) && !bytes.empty()) file_->write({offset, std::move(bytes)});
    return outcome;
  }

  result<> truncate(uint64_t size) override {
    TRY_OK(disk_->begin_change(life_));
    file_->write({.offset = size});
    return done{};
  }

  result<bool> punch(uint64_t offset, uint64_t length) override {
    INVARIANT(offset % buffer::page_bytes == 0 && length % buffer::page_bytes == 0 && length > 0);
    TRY_OK(disk_->begin_change(life_));
    if (disk_->inject.cannot_punch) return false;
    const uint64_t end = std::min<uint64_t>(offset + length, file_->cached.size());
    if (offset < end) file_->write({offset, std::string(end - offset, '\0')});
    for (; offset < end; offset += buffer::page_bytes) file_->holes.insert(offset / buffer::page_bytes);
    ++disk_->seen.holes_punched;
    return true;
  }

  result<> sync() override {
    TRY_OK(disk_->begin_change(life_));
    ++disk_->seen.syncs;
    if (!file_->unsynced.empty()) {
      disk_->seen.moves += file_->cached.size() == file_->durable.size() ? 1 : 2;
      disk_->arm_ = {};
    }
    if (!disk_->inject.syncs_fail) {
      file_->sync();
      return done{};
    }
    // As Linux does: the pages count as clean, so the next sync succeeds without writing them.
    file_->cache_lies = file_->sync_badly(disk_->random_) || file_->cache_lies;
    file_->durable.resize(file_->cached.size());
    ++disk_->seen.failed_syncs;
    return fail(errc::io, "a sync failed");
  }

  result<uint64_t> size() override {
    if (life_ != disk_->life_) return fail(errc::io, "the process is dead");
    const bool named = std::ranges::any_of(disk_->names_, [this](const auto& one) { return one.second == file_; });
    if (!named) return fail(errc::not_found, "the file has no name");
    return file_->cached.size();
  }

  void read_soon(uint64_t /*offset*/, uint64_t /*length*/) override {}

  void drop_cache(uint64_t offset, uint64_t length) override {
    if (disk_->inject.cache_is_stuck) return;
    if (!file_->cache_lies || !file_->unsynced.empty() || offset >= file_->cached.size()) return;
    file_->cached.replace(offset, length, file_->durable, offset, length);
  }

  bool may_have_unwritten() override { return !file_->unsynced.empty(); }

private:
  std::shared_ptr<fake_disk> disk_;
  std::shared_ptr<fake_file> file_;
  uint64_t life_;
};

class fake_disk::index_handle final : public lookup_index {
public:
  index_handle(std::shared_ptr<fake_disk> disk, std::string name)
      : disk_(std::move(disk)), name_(std::move(name)), life_(disk_->life_), exists_(disk_->names_.contains(name_)) {}

  result<std::optional<std::string>> get(const std::string& key) override {
    TRY_OK(sound());
    ++disk_->seen.index_rows;
    const auto found = disk_->index_.find(key);
    if (found == disk_->index_.end()) return std::nullopt;
    return found->second;
  }

  std::optional<std::string> get_cached(const std::string& key) override {
    const auto found = get(key);
    return found && disk_->inject.reads_are_cached ? *found : std::nullopt;
  }

  result<std::vector<row>> scan(const std::string& from, const std::string& to, size_t limit) override {
    TRY_OK(sound());
    std::vector<row> rows;
    for (auto next = disk_->index_.lower_bound(from);
         next != disk_->index_.end() && next->first < to && rows.size() < limit; ++next) {
      rows.emplace_back(*next);
    }
    disk_->seen.index_rows += rows.size() + 1;
    return rows;
  }

  result<> write(const changes& batch) override {
    TRY_OK(sound());
    uint64_t bytes = 0;
    for (const auto& [key, value] : batch) bytes += key.size() + value.value_or("").size();
    TRY_OK(disk_->begin_change(life_, bytes));
    if (!std::exchange(exists_, true)) disk_->add_file(name_, "");
    for (const auto& [key, value] : batch) {
      if (const auto old = disk_->index_.extract(key)) disk_->index_bytes_ -= key.size() + old.mapped().size();
      if (!value) continue;
      disk_->index_.emplace(key, *value);
      disk_->index_bytes_ += key.size() + value->size();
    }
    return done{};
  }

  result<> compact() override { return sound(); }
  uint64_t disk_bytes() override { return disk_->index_bytes_; }

private:
  result<> sound() const {
    if (life_ != disk_->life_) return fail(errc::io, "the process is dead");
    if (exists_ && (disk_->inject.index_damaged || !disk_->names_.contains(name_))) {
      return fail(errc::corrupt, "the index is damaged");
    }
    return done{};
  }

  std::shared_ptr<fake_disk> disk_;
  std::string name_;
  uint64_t life_;
  bool exists_;
};

class fake_disk::directory_handle final : public disk_directory {
public:
  directory_handle(std::shared_ptr<fake_disk> disk, std::function<bool()> in_place)
      : disk_(std::move(disk)), in_place_(std::move(in_place)), life_(disk_->life_) {
    disk_->locked_ = true;
  }
  ~directory_handle() override {
    if (life_ == disk_->life_) disk_->locked_ = false;
  }

  result<std::vector<std::string>> list() override {
    TRY_OK(disk_->begin_read(life_));
    return disk_->names();
  }

  result<uint64_t> size_of(const std::string& name) override {
    TRY(const auto file, find(name));
    return file->cached.size();
  }

  result<std::shared_ptr<disk_file>> open(const std::string& name) override {
    TRY(auto file, find(name));
    return std::make_shared<file_handle>(disk_, std::move(file));
  }

  result<std::shared_ptr<disk_file>> create(const std::string& name) override {
    TRY_OK(disk_->begin_change(life_));
    disk_->change_name({"", name, std::make_shared<fake_file>()});
    return open(name);
  }

  result<> rename(const std::string& from, const std::string& to) override {
    TRY_OK(disk_->begin_change(life_));
    TRY(auto file, find(from));
    disk_->change_name({from, to, std::move(file)});
    return done{};
  }

  result<> remove(const std::string& name) override {
    TRY_OK(disk_->begin_change(life_));
    if (name == index_name) {
      ++disk_->seen.index_rebuilds;
      disk_->erase(name);
    } else {
      disk_->change_name({name, "", nullptr});
    }
    return done{};
  }

  result<> sync() override {
    TRY_OK(disk_->begin_change(life_));
    if (disk_->inject.syncs_fail) {
      ++disk_->seen.failed_syncs;
      return fail(errc::io, "a sync failed");
    }
    disk_->durable_names_ = disk_->names_;
    disk_->unsynced_names_.clear();
    return done{};
  }

  result<std::unique_ptr<lookup_index>> open_index(drive_id /*drive*/) override {
    return std::make_unique<index_handle>(disk_, index_name);
  }

  result<> remove_index(drive_id /*drive*/) override {
    TRY_OK(remove(index_name));
    return sync();
  }

  bool in_place() override { return in_place_(); }
  bool is_mount_point() override { return false; }
  result<disk_space> space() override {
    return disk_space{disk_->capacity_, disk_->free_bytes(), disk_->inject.read_only};
  }

private:
  result<std::shared_ptr<fake_file>> find(const std::string& name) const {
    if (life_ != disk_->life_) return fail(errc::io, "the process is dead");
    const auto found = disk_->names_.find(name);
    if (found == disk_->names_.end()) return fail(errc::not_found, name + " does not exist");
    return found->second;
  }

  std::shared_ptr<fake_disk> disk_;
  std::function<bool()> in_place_;
  uint64_t life_;
};

result<std::unique_ptr<disk_directory>> fake_disk::open(std::function<bool()> in_place) {
  if (locked_) return fail(errc::locked, "the directory is locked");
  return std::make_unique<directory_handle>(shared_from_this(), std::move(in_place));
}

}  // namespace strew::test
