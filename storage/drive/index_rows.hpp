#pragma once

// The rows of a drive's lookup index, and the changes to them that are still in memory.

#include <shared_mutex>

#include "messages/drive.hpp"
#include "storage/drive/file_system.hpp"

namespace strew {

/// The first byte of a row's key.
enum class row_kind : char {
  cell = 'c',        ///< Column and cell: `slice_tally`.
  extent = 'e',      ///< Number: `extent_usage`.
  hole = 'h',        ///< Place of a removed slice whose pages are yet to be given back: `indexed_slice`.
  column = 'l',      ///< Column: `slice_tally`.
  checkpoint = 'm',  ///< The one `index_checkpoint`.
  place = 'p',       ///< Place: `indexed_slice`.
  slice = 's',       ///< Slice key: `indexed_slice`.
  tombstone = 't',   ///< The extent that holds it, and the place it buries: `extent_place`.
};

/// Builds a key that sorts as its parts do.
class row_key {
public:
  explicit row_key(row_kind kind) : bytes_(1, static_cast<char>(kind)) {}

  row_key& add(uint64_t number, unsigned width);
  row_key& add(uint32_t extent) { return add(extent, sizeof(extent)); }
  row_key& add(const column& part);
  row_key& add(const cell_name& part);
  row_key& add(const slice_key& part);
  row_key& add(const extent_place& part);

  const std::string& bytes() const { return bytes_; }
  /// Above every key that begins with this one.
  std::string end() const;

  /// The number in the bytes [at, at + width) of a key, after its kind.
  static uint64_t number_in(const std::string& key, size_t at, unsigned width);

private:
  std::string bytes_;
};

/// A lookup index whose changes gather in memory until `flush`. So the index needs no log of its own, and works on
/// while its disk is full. One thread may change it while others read.
class index_rows {
public:
  explicit index_rows(std::unique_ptr<lookup_index> stored) : stored_(std::move(stored)) {}

  template <class T>
  result<std::optional<T>> get(const row_key& key) const {
    TRY(const auto bytes, get_bytes(key.bytes()));
    if (!bytes) return std::nullopt;
    TRY(auto value, decode<T>(buffer::copy_of(*bytes)));
    return value;
  }

  /// The row, if it is sound and can be had without the disk.
  template <class T>
  std::optional<T> get_cached(const row_key& key) const {
    const auto bytes = cached_bytes(key.bytes());
    if (!bytes) return std::nullopt;
    auto value = decode<T>(buffer::copy_of(*bytes));
    return value ? std::optional(std::move(*value)) : std::nullopt;
  }

  template <class T>
  result<std::vector<std::pair<std::string, T>>> scan(const row_key& from, const std::string& to, size_t limit) const {
    TRY(auto rows, scan_bytes(from.bytes(), to, limit));
    std::vector<std::pair<std::string, T>> values;
    for (auto& [key, bytes] : rows) {
      TRY(auto value, decode<T>(buffer::copy_of(bytes)));
      values.emplace_back(std::move(key), std::move(value));
    }
    return values;
  }

  template <class T>
  void set(const row_key& key, const T& value) {
    change(key, std::string(encode(value, packing::packed).view()));
  }
  void erase(const row_key& key) { change(key, std::nullopt); }

  size_t unflushed() const { return changes_.size(); }
  result<> flush();
  lookup_index& stored() { return *stored_; }

private:
  result<std::optional<std::string>> get_bytes(const std::string& key) const;
  std::optional<std::string> cached_bytes(const std::string& key) const;
  result<std::vector<lookup_index::row>> scan_bytes(std::string from, const std::string& to, size_t limit) const;
  void change(const row_key& key, std::optional<std::string> value);

  std::unique_ptr<lookup_index> stored_;
  mutable std::shared_mutex mutex_;
  lookup_index::changes changes_;
};

}  // namespace strew
