#include "storage/drive/extent_set.hpp"

#include <algorithm>

namespace strew {
namespace {

constexpr size_t max_extents_open = 32;
constexpr size_t extents_checked_at_once = 16;

std::string extent_name(uint32_t extent) {
  return to_string({log_kind::extent, extent});
}

}  // namespace

std::shared_ptr<disk_file> extent_set::file_if_open(uint32_t extent) {
  const std::lock_guard lock(mutex_);
  const auto found = std::ranges::find_if(files_, [extent](const auto& one) { return one.first == extent; });
  if (found == files_.end()) return nullptr;
  files_.splice(files_.begin(), files_, found);
  return found->second;
}

result<std::shared_ptr<disk_file>> extent_set::file(uint32_t extent) {
  if (auto open = file_if_open(extent)) return open;
  const auto same = [extent](const auto& one) { return one.first == extent; };
  std::unique_lock lock(mutex_);
  const uint64_t removals = removals_;
  lock.unlock();
  TRY(auto opened, directory_.open(extent_name(extent)));
  lock.lock();
  // Keeping a file that was removed meanwhile would keep its space too.
  if (removals == removals_ && std::ranges::none_of(files_, same)) files_.emplace_front(extent, opened);
  if (files_.size() > max_extents_open) files_.pop_back();
  return opened;
}

void extent_set::set_size(uint32_t extent, uint64_t bytes) {
  total_bytes_ += bytes - std::exchange(sizes_[extent], bytes);
  skip_past(extent);
}

void extent_set::resume(log_writer last) {
  set_size(last.name().number, last.end());
  open_ = std::move(last);
}

result<> extent_set::begin_next(const drive_identity& identity) {
  TRY(auto next, log_writer::draft(directory_, {log_kind::extent, highest_ + 1}, {.identity = identity}));
  TRY_OK(next.publish());
  resume(std::move(next));
  return done{};
}

result<std::vector<entry_span>> extent_set::append(std::vector<new_entry> entries, uint64_t must_leave) {
  auto* last = open_extent();
  INVARIANT(last != nullptr);
  auto spans = last->append(std::move(entries), must_leave);
  set_size(last->name().number, last->end());
  return spans;
}

result<> extent_set::remove(uint32_t extent) {
  INVARIANT(!open_ || open_->name().number != extent);
  TRY_OK(directory_.remove(extent_name(extent)));
  set_size(extent, 0);
  sizes_.erase(extent);
  decltype(files_) closed;  // after the lock is let go: closing frees the file's blocks, which takes time
  {
    const std::lock_guard lock(mutex_);
    ++removals_;
    const auto found = std::ranges::find_if(files_, [extent](const auto& one) { return one.first == extent; });
    if (found != files_.end()) closed.splice(closed.end(), files_, found);
  }
  return directory_.sync();
}

result<> extent_set::check_some(bool others) {
  if (open_) TRY_OK(open_->check());
  if (!others) return done{};
  auto next = sizes_.upper_bound(last_checked_);
  for (size_t count = 0; count < extents_checked_at_once && next != sizes_.end(); ++count, ++next) {
    const auto size = directory_.size_of(extent_name(next->first));
    if (size.is(errc::not_found) || (size && *size < next->second)) {
      return fail(errc::wrong_drive, extent_name(next->first) + " was removed or cut short");
    }
    last_checked_ = next->first;
  }
  if (next == sizes_.end()) last_checked_ = 0;
  return done{};
}

}  // namespace strew
