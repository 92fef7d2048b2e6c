#include "tests/support/fake_disk.hpp"

#include <algorithm>

#include "storage/drive/file_names.hpp"

namespace strew::test {
namespace {

void overwrite(std::string& content, uint64_t offset, std::string_view bytes) {
  if (content.size() < offset + bytes.size()) content.resize(offset + bytes.size());
  bytes.copy(&content[offset], bytes.size());
}

void carry_out(std::string& content, const fake_file::change& change) {
  if (change.bytes.empty()) {
    content.resize(change.offset);
  } else {
    overwrite(content, change.offset, change.bytes);
  }
}

void tear(std::string& content, const fake_file::change& change, random_source& random) {
  const uint64_t kept_in_eight = 1 + random.below(7);
  const size_t step = random.below(2) == 0 ? fake_file::sector_bytes : buffer::page_bytes;
  if (random.below(2) == 0) content.resize(std::max<size_t>(content.size(), change.offset + change.bytes.size()));
  for (size_t at = 0; at < change.bytes.size(); at += step) {
    auto sector = change.bytes.substr(at, step);
    if (random.below(16) == 0) sector[random.below(sector.size())] ^= '\x55';
    if (random.below(8) < kept_in_eight) overwrite(content, change.offset + at, sector);
  }
}

}  // namespace

void fake_file::write(change next) {
  carry_out(cached, next);
  const uint64_t end = next.bytes.empty() ? UINT64_MAX : next.offset + next.bytes.size();
  bad_pages.erase(bad_pages.lower_bound(next.offset / buffer::page_bytes),
                  bad_pages.lower_bound(end / buffer::page_bytes));
  holes.erase(holes.lower_bound(next.offset / buffer::page_bytes), holes.lower_bound(end / buffer::page_bytes));
  unsynced.push_back(std::move(next));
}

void fake_file::sync() {
  for (const auto& next : std::exchange(unsynced, {})) carry_out(durable, next);
}

bool fake_file::sync_badly(random_source& random) {
  bool short_fall = false;
  for (const auto& next : std::exchange(unsynced, {})) {
    const uint64_t fate = random.below(4);
    if (fate == 0) carry_out(durable, next);
    if (fate >= 2 && !next.bytes.empty()) tear(durable, next, random);
    short_fall = short_fall || fate != 0;
  }
  return short_fall;
}

void fake_disk::name_change::apply(name_map& names) const {
  names.erase(from);
  if (!to.empty()) names[to] = file;
}

void fake_disk::change_name(name_change change) {
  change.apply(names_);
  unsynced_names_.push_back(std::move(change));
}

/// A short way ahead, it reads through.
void fake_disk::move_arm(const fake_file& file, uint64_t from, uint64_t to) {
  constexpr uint64_t near_bytes = uint64_t{256} << 10U;
  const bool near = arm_.first == &file && from + buffer::page_bytes >= arm_.second && from <= arm_.second + near_bytes;
  if (!near) ++seen.moves;
  seen.read_bytes += to - (near ? std::min(from, arm_.second) : from);
  arm_ = {&file, to};
}

void fake_disk::kill_process() {
  ++life_;
  locked_ = false;
  inject.steps_to_live.reset();
}

void fake_disk::cut_power() {
  kill_process();
  for (const auto& change : std::exchange(unsynced_names_, {})) {
    if (random_.below(2) == 0) {
      change.apply(durable_names_);
    } else {
      ++seen.lost_names;
    }
  }
  names_ = durable_names_;
  for (const auto& [name, file] : names_) {
    if (file->unsynced.empty() && !file->cache_lies) continue;
    seen.torn_files += file->sync_badly(random_) ? 1 : 0;
    file->cached = file->durable;
    file->cache_lies = false;
  }
}

std::vector<std::string> fake_disk::names() const {
  std::vector<std::string> all;
  for (const auto& [name, file] : names_) all.push_back(name);
  return all;
}

std::optional<std::string> fake_disk::name_like(std::string_view prefix) const {
  const auto found = names_.lower_bound(std::string(prefix));
  if (found == names_.end() || !found->first.starts_with(prefix)) return std::nullopt;
  return found->first;
}

void fake_disk::add_file(const std::string& name, std::string_view bytes) {
  const auto file = std::make_shared<fake_file>();
  file->cached = file->durable = bytes;
  names_[name] = durable_names_[name] = file;
}

void fake_disk::erase(const std::string& name) {
  names_.erase(name);
  durable_names_.erase(name);
  std::erase_if(unsynced_names_, [&](const name_change& change) { return change.to == name; });
  if (name != index_name) return;
  index_.clear();
  index_bytes_ = 0;
  inject.index_damaged = false;
}

void fake_disk::shorten(const std::string& name, uint64_t size) {
  file(name).write({.offset = size});
  file(name).sync();
}

void fake_disk::rot(const std::string& name, uint64_t offset, size_t length) {
  inject.index_damaged = inject.index_damaged || name == index_name;
  auto& victim = file(name);
  for (uint64_t at = offset; at < offset + length && at < victim.cached.size(); ++at) {
    victim.cached[at] = static_cast<char>(victim.cached[at] ^ static_cast<char>(1 + random_.below(255)));
    if (at < victim.durable.size()) victim.durable[at] = victim.cached[at];
  }
}

size_t fake_disk::rot_copies(std::string_view bytes, size_t offset) {
  size_t copies = 0;
  for (const auto& [name, file] : names_) {
    for (size_t at = file->cached.find(bytes); at != std::string::npos; at = file->cached.find(bytes, at + 1)) {
      rot(name, at + offset);
      ++copies;
    }
  }
  return copies;
}

uint64_t fake_disk::used_bytes() const {
  uint64_t bytes = index_bytes_;
  for (const auto& [name, file] : names_)
    bytes += file->cached.size() - std::min(file->cached.size(), file->holes.size() * buffer::page_bytes);
  return bytes;
}

uint64_t fake_disk::free_bytes() const {
  return capacity_ - std::min(capacity_, used_bytes() + inject.foreign_bytes);
}

std::shared_ptr<call_timer> fake_file_system::timer_at(const std::string& path) const {
  const auto found = timers_.find(path);
  return found == timers_.end() ? nullptr : found->second.lock();
}

result<std::unique_ptr<disk_directory>> fake_file_system::open_directory(const std::string& path,
                                                                         const std::shared_ptr<call_timer>& timer) {
  if (timer) timers_[path] = timer;
  const auto disk = at(path);
  if (!disk) return fail(errc::not_found, path + " does not exist");
  return disk->open([this, path, opened = disk.get()] { return at(path).get() == opened; });
}

result<> fake_file_system::make_directory(const std::string& path) {
  if (!at(path)) replace(path);
  return done{};
}

std::shared_ptr<fake_disk> fake_file_system::at(const std::string& path) const {
  const auto found = disks_.find(path);
  return found == disks_.end() ? nullptr : found->second;
}

std::shared_ptr<fake_disk> fake_file_system::mount(const std::string& path, std::shared_ptr<fake_disk> disk) {
  auto old = at(path);
  disks_.erase(path);
  if (disk) disks_.emplace(path, std::move(disk));
  return old;
}

std::shared_ptr<fake_disk> fake_file_system::replace(const std::string& path) {
  return mount(path, std::make_shared<fake_disk>(random_.next(), capacity_));
}

}  // namespace strew::test
