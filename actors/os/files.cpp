#include "actors/os/files.hpp"

#include <fcntl.h>
#include <fmt/core.h>
#include <sys/stat.h>
#include <unistd.h>

#include <boost/filesystem/operations.hpp>
#include <boost/locale/encoding_utf.hpp>
#include <system_error>

namespace strew {
namespace {

constexpr std::string_view byte_order_mark = "\xef\xbb\xbf";

template <class Unit>
std::optional<std::string> from_wide(std::string_view bytes, bool big_endian) {
  std::basic_string<Unit> units(bytes.size() / sizeof(Unit), 0);
  for (size_t i = 0; i < units.size() * sizeof(Unit); ++i) {
    const size_t place = big_endian ? sizeof(Unit) - 1 - (i % sizeof(Unit)) : i % sizeof(Unit);
    units[i / sizeof(Unit)] |= static_cast<Unit>(uint32_t{static_cast<uint8_t>(bytes[i])} << (8 * place));
  }
  // These files begin with ASCII, so even without a mark their first character tells the encoding.
  if (units.empty() || (units[0] != 0xfeff && (units[0] == 0 || units[0] > 0x7f))) return std::nullopt;
  return boost::locale::conv::utf_to_utf<char>(units);
}

std::string in_utf8(std::string bytes) {
  for (const auto convert : {from_wide<char32_t>, from_wide<char16_t>}) {
    for (const bool big_endian : {false, true}) {
      if (auto text = convert(bytes, big_endian)) return *text;
    }
  }
  return bytes;
}

}  // namespace

error system_failure(std::string_view action, std::string_view path) {
  const int number = errno;
  auto code = errc::io;
  if (number == ENOENT) code = errc::not_found;
  if (number == EEXIST) code = errc::exists;
  return fail(code, fmt::format("cannot {} {}: {}", action, path, std::generic_category().message(number)));
}

descriptor::~descriptor() {
  if (number_ >= 0) ::close(number_);
}

result<> write_all(const descriptor& file, std::string_view bytes, std::string_view path) {
  while (!bytes.empty()) {
    const ssize_t written = ::write(file.get(), bytes.data(), bytes.size());
    if (written < 0 && errno != EINTR) return system_failure("write", path);
    if (written > 0) bytes.remove_prefix(written);
  }
  return done{};
}

result<std::string> read_up_to(const descriptor& file, size_t limit, std::string_view path) {
  constexpr size_t first_step = size_t{64} << 10U;
  std::string bytes;
  size_t filled = 0;
  while (filled < limit) {
    if (filled == bytes.size()) bytes.resize(std::min(limit, std::max(first_step, filled * 16)));
    const ssize_t got = ::read(file.get(), bytes.data() + filled, bytes.size() - filled);
    if (got == 0) break;
    if (got < 0 && errno != EINTR) return system_failure("read", path);
    if (got > 0) filled += got;
  }
  bytes.resize(filled);
  return bytes;
}

result<std::string> read_text_file(const std::string& path) {
  const descriptor file(::open(path.c_str(), O_RDONLY | O_CLOEXEC));
  if (!file) return system_failure("read", path);
  TRY(auto content, read_up_to(file, max_small_file_bytes + 1, path));
  if (content.size() > max_small_file_bytes) {
    return fail(errc::invalid, fmt::format("{} is larger than 1 MiB; check that it is the right file", path));
  }
  auto text = in_utf8(std::move(content));
  if (text.starts_with(byte_order_mark)) text.erase(0, byte_order_mark.size());
  return text;
}

namespace {

/// `name` gives the finished draft its path.
result<> publish_file(const std::string& path, std::string_view content, unsigned mode,
                      int (*name)(const char*, const char*)) {
  const auto folder = boost::filesystem::path(absolute_path(path)).parent_path();
  boost::system::error_code ignored;  // making the file fails next, and says why
  boost::filesystem::create_directories(folder, ignored);
  auto draft = path + ".XXXXXX";
  const descriptor file(::mkostemp(draft.data(), O_CLOEXEC));
  if (!file) return system_failure("create", path);
  auto outcome = write_all(file, content, path);

  if (outcome &&
      (::fchmod(file.get(), mode) != 0 || ::fsync(file.get()) != 0 || name(draft.c_str(), path.c_str()) != 0)) {
    outcome = system_failure("create", path);
  }
  ::unlink(draft.c_str());
  TRY_OK(outcome);
  const descriptor parent(::open(folder.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC));
  if (!parent || ::fsync(parent.get()) != 0) return system_failure("sync", folder.string());
  return done{};
}

}  // namespace

result<> create_file(const std::string& path, std::string_view content, unsigned mode) {
  // Unlike a rename, a link never replaces a file, so of several processes that race, all end up with the first's.
  return publish_file(path, content, mode, ::link);
}

result<> replace_file(const std::string& path, std::string_view content, unsigned mode) {
  return publish_file(path, content, mode, ::rename);
}

std::string absolute_path(const std::string& path, const std::string& base) {
  boost::system::error_code ignored;  // without a working directory the path stays relative, and using it says why
  const auto from = boost::filesystem::current_path(ignored);
  auto whole = boost::filesystem::absolute(path, boost::filesystem::absolute(base, from)).lexically_normal().string();
  if (whole.ends_with("/.")) whole.pop_back();
  if (whole.size() > 1 && whole.ends_with('/')) whole.pop_back();
  return whole;
}

}  // namespace strew
