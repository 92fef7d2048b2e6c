#pragma once

// The few small files that are not on a drive: config, keys and certificates.

#include <string>
#include <string_view>

#include "messages/error.hpp"

namespace strew {

constexpr size_t max_small_file_bytes = size_t{1} << 20U;

/// "cannot `action` `path`: " and the meaning of `errno`.
error system_failure(std::string_view action, std::string_view path);

/// As UTF-8 without a byte-order mark, even if it was saved as UTF-16 or UTF-32. Fails with `not_found` if it is
/// absent.
result<std::string> read_text_file(const std::string& path);

/// Makes a whole, synced file with these permissions, and its folders; or fails with `exists` and leaves what is there.
result<> create_file(const std::string& path, std::string_view content, unsigned mode);

/// The same, but in place of what is there.
result<> replace_file(const std::string& path, std::string_view content, unsigned mode);

/// `path`, taken from `base` (or the working directory) if it is relative, without `.`, `..` or a trailing slash.
std::string absolute_path(const std::string& path, const std::string& base = ".");

/// Closes a file descriptor when dropped.
class descriptor {
public:
  explicit descriptor(int number = -1) : number_(number) {}
  descriptor(descriptor&& other) noexcept : number_(std::exchange(other.number_, -1)) {}
  descriptor& operator=(descriptor&& other) noexcept {
    std::swap(number_, other.number_);
    return *this;
  }
  ~descriptor();

  explicit operator bool() const { return number_ >= 0; }
  int get() const { return number_; }
  int release() { return std::exchange(number_, -1); }

private:
  int number_;
};

/// `path` is for the message.
result<> write_all(const descriptor& file, std::string_view bytes, std::string_view path);
/// Fewer than `limit` bytes only at the end of the file.
result<std::string> read_up_to(const descriptor& file, size_t limit, std::string_view path);

}  // namespace strew
