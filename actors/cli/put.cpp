#include <fcntl.h>
#include <sys/stat.h>
#include <unistd.h>

#include <future>
#include <nlohmann/json.hpp>
#include <pugixml.hpp>

#include "actors/cli/commands.hpp"
#include "actors/cli/object_name.hpp"
#include "actors/cli/output.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/os/files.hpp"

namespace strew {
namespace {

constexpr size_t least_part_bytes = size_t{16} << 20U;
constexpr size_t most_parts = 10'000;
constexpr size_t parts_under_way = 3;

/// The text of a child of the answer's root. S3 can report a failure in an answer with status 200.
result<std::string> member_of(const http_answer& answer, const char* name) {
  pugi::xml_document document;
  document.load_buffer(answer.body.data(), answer.body.size());
  const auto root = document.document_element();
  if (const auto found = root.child(name)) return found.child_value();
  return fail(errc::io, root.child("Message").text().as_string("the answer is not S3's"));
}

/// Sends one file: in one request if it is small, and otherwise in parts, a few at a time.
class file_upload {
public:
  file_upload(remote node, object_name name) : node_(std::move(node)), name_(std::move(name)) {}

  /// Yields the object's ETag.
  result<std::string> run(const std::string& path) {
    TRY_OK(open(path));
    TRY(auto first, read_up_to(file_, part_bytes_, path_));
    if (first.size() < part_bytes_) {
      TRY(const auto answer, send_making_bucket({.method = "PUT", .path = name_.path(), .body = first}));
      sent_ = first.size();
      return answer.header("etag");
    }
    TRY(const auto begun, send_making_bucket({.method = "POST", .path = name_.path(), .query = {{"uploads", ""}}}));
    TRY(id_, member_of(begun, "UploadId"));
    auto etag = send_parts(std::move(first));
    if (!etag) std::ignore = node_.send({.method = "DELETE", .path = name_.path(), .query = {{"uploadId", id_}}});
    return etag;
  }

  uint64_t sent() const { return sent_; }

private:
  struct part {
    size_t size;
    std::future<result<http_answer>> answer;
  };

  result<> open(const std::string& path) {
    path_ = path == "-" ? "standard input" : path;
    file_ = descriptor(path == "-" ? ::dup(STDIN_FILENO) : ::open(path.c_str(), O_RDONLY | O_CLOEXEC));
    struct stat facts{};
    if (!file_ || ::fstat(file_.get(), &facts) != 0) return system_failure("read", path_);
    if (S_ISDIR(facts.st_mode)) {
      return fail(errc::invalid, fmt::format("{} is a directory; copy trees with `aws s3 sync` or rclone", path_));
    }
    expected_ = facts.st_size;
    while (part_bytes_ * most_parts < expected_) part_bytes_ += least_part_bytes;
    return done{};
  }

  result<http_answer> send_making_bucket(const remote_call& call) {
    if (auto answer = node_.send(call); !answer.is(errc::no_such_bucket)) return answer;
    const auto made = node_.send({.method = "PUT", .path = "/" + name_.bucket});
    if (!made && !made.is(errc::conflict)) return made.error();
    if (made) fmt::print(stderr, "Made the bucket {}\n", name_.bucket);
    return node_.send(call);
  }

  part start_part(size_t number, std::string bytes) {
    const size_t size = bytes.size();
    return {size, std::async(std::launch::async, [this, number, bytes = std::move(bytes)] {
              const query_list query{{"partNumber", std::to_string(number)}, {"uploadId", id_}};
              return node_.another().send({.method = "PUT", .path = name_.path(), .query = query, .body = bytes});
            })};
  }

  result<std::string> send_parts(std::string next) {
    progress meter;
    std::deque<part> under_way;
    std::string listed;
    for (size_t finished = 0; !next.empty() || !under_way.empty();) {
      if (!next.empty() && under_way.size() < parts_under_way) {
        under_way.push_back(start_part(finished + under_way.size() + 1, std::move(next)));
        TRY(next, read_up_to(file_, part_bytes_, path_));
        continue;
      }
      TRY(const auto answer, under_way.front().answer.get());
      listed +=
          fmt::format("<Part><PartNumber>{}</PartNumber><ETag>{}</ETag></Part>", ++finished, answer.header("etag"));
      sent_ += under_way.front().size;
      under_way.pop_front();
      meter.show_bytes(name_.text(), sent_, expected_);
    }
    const auto body = "<CompleteMultipartUpload>" + listed + "</CompleteMultipartUpload>";
    TRY(const auto answer,
        node_.send({.method = "POST", .path = name_.path(), .query = {{"uploadId", id_}}, .body = body}));
    return member_of(answer, "ETag");
  }

  remote node_;
  object_name name_;
  descriptor file_;
  std::string path_;
  std::string id_;
  size_t part_bytes_ = least_part_bytes;
  uint64_t expected_ = 0;
  uint64_t sent_ = 0;
};

result<> put_file(const invocation& typed) {
  const auto path = typed.text("FILE");
  TRY(auto name, parse_prefix(typed.text("BUCKET/KEY")));
  if (name.key.empty() || name.key.ends_with('/')) {
    if (path == "-") return fail(errc::invalid, "standard input has no name to use as the key; write BUCKET/KEY");
    name.key += path.substr(path.rfind('/') + 1);
  }
  TRY(auto node, typed.connect());
  file_upload upload(std::move(node), name);
  const auto etag = upload.run(path);
  if (!etag) return name.cannot("store", etag.error());
  if (typed.json()) {
    print_json({{"bucket", name.bucket}, {"key", name.key}, {"size", upload.sent()}, {"etag", unquoted(*etag)}});
  } else {
    say("Stored {} ({})", name.text(), human_size(upload.sent()));
  }
  return done{};
}

}  // namespace

std::vector<command> put_commands() {
  return {{.name = "put",
           .summary = "Store a file, making the bucket if there is none",
           .example = "strew put photo.jpg pictures/2026/photo.jpg",
           .arguments = {{"FILE", "The file, or - for standard input"},
                         {"BUCKET/KEY", "Its name in the store; after a final / the file's name is added"}},
           .run = put_file}};
}

}  // namespace strew
