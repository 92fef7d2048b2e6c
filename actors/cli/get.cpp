#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <boost/filesystem/operations.hpp>
#include <nlohmann/json.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/object_name.hpp"
#include "actors/cli/output.hpp"
#include "actors/cli/points.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/os/files.hpp"
#include "codec/digest.hpp"

namespace strew {
namespace {

/// Where a download goes. A regular file has no name until it is whole, so a failure or a kill leaves nothing behind.
class destination {
public:
  destination() = default;
  destination(const destination&) = delete;
  destination& operator=(const destination&) = delete;
  ~destination() {
    if (!draft_.empty()) ::unlink(draft_.c_str());
  }

  result<> open(const std::string& path) {
    struct stat existing{};
    const bool exists = ::stat(path.c_str(), &existing) == 0;
    if (path == "-" || (exists && !S_ISREG(existing.st_mode))) {
      path_ = path == "-" ? "standard output" : path;
      file_ = descriptor(path == "-" ? ::dup(STDOUT_FILENO) : ::open(path.c_str(), O_WRONLY | O_CLOEXEC));
    } else {
      open_draft(path, exists ? existing.st_mode & 0777U : 0666U);
    }
    if (!file_) return system_failure("write", path_);
    return done{};
  }

  result<> write(std::string_view bytes) { return write_all(file_, bytes, path_); }

  result<> finish() {
    if (draft_.empty()) return done{};
    const auto unnamed = fmt::format("/proc/self/fd/{}", file_.get());
    if (::fsync(file_.get()) != 0 ||
        (!named_ && ::linkat(AT_FDCWD, unnamed.c_str(), AT_FDCWD, draft_.c_str(), AT_SYMLINK_FOLLOW) != 0) ||
        ::rename(draft_.c_str(), path_.c_str()) != 0) {
      return system_failure("write", path_);
    }
    draft_.clear();
    return done{};
  }

private:
  void open_draft(const std::string& path, mode_t mode) {
    boost::system::error_code unresolved;
    const auto target = boost::filesystem::weakly_canonical(absolute_path(path), unresolved);
    path_ = unresolved ? absolute_path(path) : target.string();
    const auto folder = path_.substr(0, path_.rfind('/') + 1);
    draft_ = fmt::format("{}.strew-{}", folder, to_hex(secure_random(8)));
    file_ = descriptor(::open(folder.c_str(), O_WRONLY | O_TMPFILE | O_CLOEXEC, mode));
    named_ = !file_;  // some file systems have no unnamed files
    if (named_) file_ = descriptor(::open(draft_.c_str(), O_WRONLY | O_CREAT | O_EXCL | O_CLOEXEC, mode));
  }

  descriptor file_;
  std::string path_;
  std::string draft_;
  bool named_ = false;
};

/// FILE, or the key's last part within it if it is a directory.
result<std::string> path_for(const object_name& name, const std::string& given) {
  boost::system::error_code ignored;
  if (given == "-" || (!given.ends_with('/') && !boost::filesystem::is_directory(given, ignored))) return given;
  const auto last = name.key.substr(name.key.rfind('/') + 1);
  if (last.empty() || last == "." || last == "..") {
    return fail(errc::invalid, fmt::format("the key {} does not end in a file name; name the file", name.key));
  }
  return (boost::filesystem::path(given) / last).string();
}

result<> get_file(const invocation& typed) {
  TRY(const auto name, parse_object_name(typed.text("BUCKET/KEY")));
  TRY(const auto path, path_for(name, typed.text("FILE")));
  auto source = name;
  TRY(source.bucket, bucket_at(name.bucket, typed));
  TRY(auto node, typed.connect());
  destination file;
  TRY_OK(file.open(path));
  uint64_t received = 0;
  std::optional<progress> meter(std::in_place);
  const auto sink = [&](const http_answer& head, std::string_view bytes) {
    received += bytes.size();
    if (path != "-") meter->show_bytes(name.text(), received, parse_number(head.header("content-length")).value_or(0));
    return file.write(bytes);
  };
  const auto answer = node.send({.path = source.path(), .sink = sink});
  meter.reset();
  if (!answer) return name.cannot("get", answer.error());
  TRY_OK(file.finish());
  if (path == "-" || path == "/dev/stdout") return done{};
  if (typed.json()) {
    print_json({{"bucket", name.bucket}, {"key", name.key}, {"size", received}, {"file", path}});
  } else {
    say("Wrote {} ({})", path, human_size(received));
  }
  return done{};
}

}  // namespace

std::vector<command> get_commands() {
  return {{.name = "get",
           .summary = "Fetch an object into a file",
           .example = "strew get pictures/2026/photo.jpg photo.jpg",
           .arguments = {{"BUCKET/KEY", "The object"}, {"FILE", "A file, a directory, or - for standard output"}},
           .options = {{"--at", "POINT", std::string("As it was then. ") + point_help}},
           .run = get_file}};
}

}  // namespace strew
