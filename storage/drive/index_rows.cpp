#include "storage/drive/index_rows.hpp"

#include <mutex>

#include "codec/big_endian.hpp"

namespace strew {
namespace {

constexpr size_t max_row_key_bytes = 40;

}  // namespace

row_key& row_key::add(uint64_t number, unsigned width) {
  bytes_ += big_endian(number, width);
  return *this;
}

row_key& row_key::add(const column& part) {
  return add(raw(part.group), 4).add(part.index, 1);
}

row_key& row_key::add(const cell_name& part) {
  return add(raw(part.bucket), 8).add(part.period, 8);
}

row_key& row_key::add(const slice_key& part) {
  const auto& blob = part.segment.blob;
  add(part.column).add(raw(blob.bucket), 8).add(blob.stamp, 8).add(blob.salt, 8);
  return add(part.segment.number, 4).add(part.k, 1);
}

row_key& row_key::add(const extent_place& part) {
  return add(part.extent, 4).add(part.offset, 4);
}

std::string row_key::end() const {
  return bytes_ + std::string(max_row_key_bytes, '\xff');
}

uint64_t row_key::number_in(const std::string& key, size_t at, unsigned width) {
  return from_big_endian(std::string_view(key).substr(std::min(1 + at, key.size()), width));
}

result<std::optional<std::string>> index_rows::get_bytes(const std::string& key) const {
  {
    const std::shared_lock lock(mutex_);
    if (const auto found = changes_.find(key); found != changes_.end()) return found->second;
  }
  return stored_->get(key);
}

std::optional<std::string> index_rows::cached_bytes(const std::string& key) const {
  {
    const std::shared_lock lock(mutex_, std::try_to_lock);
    if (!lock) return std::nullopt;
    if (const auto found = changes_.find(key); found != changes_.end()) return found->second;
  }
  return stored_->get_cached(key);
}

result<std::vector<lookup_index::row>> index_rows::scan_bytes(std::string from, const std::string& to,
                                                              size_t limit) const {
  const std::shared_lock lock(mutex_);
  std::vector<lookup_index::row> rows;
  while (rows.size() < limit && from < to) {
    TRY(auto stored, stored_->scan(from, to, limit));
    const auto until = stored.size() < limit ? to : stored.back().first + '\0';
    auto next = stored.begin();
    for (auto change = changes_.lower_bound(from);
         change != changes_.end() && change->first < until && rows.size() < limit; ++change) {
      for (; next != stored.end() && next->first <= change->first; ++next) {
        if (next->first != change->first) rows.push_back(std::move(*next));
      }
      if (const auto& value = change->second) rows.emplace_back(change->first, *value);
    }
    std::move(next, stored.end(), std::back_inserter(rows));
    from = until;
  }
  rows.resize(std::min(rows.size(), limit));
  return rows;
}

void index_rows::change(const row_key& key, std::optional<std::string> value) {
  const std::unique_lock lock(mutex_);
  changes_.insert_or_assign(key.bytes(), std::move(value));
}

result<> index_rows::flush() {
  if (changes_.empty()) return done{};
  TRY_OK(stored_->write(changes_));
  lookup_index::changes written;
  const std::unique_lock lock(mutex_);
  written.swap(changes_);
  return done{};
}

}  // namespace strew
