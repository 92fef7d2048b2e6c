// Objects that move a piece at a time.

#include "actors/embed/operations.hpp"
#include "actors/framework/waiting.hpp"

namespace strew {
namespace {

constexpr size_t max_streams = 1024;
constexpr duration stream_idle_time = 10min;
constexpr uint64_t max_streamed_bytes = uint64_t{5} << 40U;

/// Fails unless the stream is open, and done with its last request.
template <class Stream>
result<std::shared_ptr<Stream>> idle_stream(const std::map<api::stream_id, std::shared_ptr<Stream>>& open,
                                            api::stream_id id) {
  const auto found = open.find(id);
  if (found == open.end()) return fail(errc::not_found, "that stream has ended, or was idle for 10 minutes");
  if (found->second->busy()) return fail(errc::invalid, "wait for a stream's answer before asking it again");
  return found->second;
}

}  // namespace

/// Hands appended bytes to the task that stores them.
struct embedded_operations::upload_stream final : s3::byte_source {
  explicit upload_stream(service& owner) : self(owner), changed(owner) {}

  task<size_t> read(std::span<char> into) override {
    if (!std::exchange(begun, true)) changed.notify();
    while (unread.empty() && !finished && !abandoned) {
      const auto woken = co_await changed.wait(self.now() + stream_idle_time);
      if (!woken) abandoned = true;
    }
    if (abandoned) co_return fail(errc::expired, "the stream was abandoned");
    const size_t count = unread.copy(into.data(), into.size());
    unread.remove_prefix(count);
    if (unread.empty()) changed.notify();
    co_return count;
  }

  /// Until the stream can take more, or has failed.
  task<> drained() {
    while (!outcome && (!begun || !unread.empty())) CO_OK(co_await changed.wait());
    if (outcome && !*outcome) co_return outcome->error();
    co_return done{};
  }

  bool busy() const { return !outcome && !unread.empty(); }

  service& self;
  wakeup changed;
  std::string appended;
  std::string_view unread;
  bool begun = false;
  bool finished = false;
  bool abandoned = false;
  std::optional<result<api::object_info>> outcome;
};

struct embedded_operations::download_stream {
  bool busy() const { return reading; }

  std::unique_ptr<s3::object_reader> reader;
  wakeup used;
  bool reading = false;
};

result<api::stream_id> embedded_operations::next_stream_id() {
  if (uploads_.size() + downloads_.size() >= max_streams) {
    return fail(errc::overloaded, "1,024 streams are open; finish or abandon some");
  }
  return api::stream_id{++streams_made_};
}

task<> embedded_operations::carry(api::stream_id id, api::begin_put target, std::shared_ptr<upload_stream> stream) {
  auto outcome = co_await write(std::move(target), *stream, max_streamed_bytes);
  stream->outcome.emplace(std::move(outcome));
  stream->changed.notify();
  // A failure between two requests is kept for the next to hear of.
  if (stream->begun && !stream->finished && !stream->abandoned) {
    std::ignore = co_await stream->changed.wait(now() + stream_idle_time);
  }
  uploads_.erase(id);
  co_return done{};
}

task<api::upload> embedded_operations::run(api::begin_put request) {
  CO_TRY(const auto id, next_stream_id());
  const auto stream = uploads_[id] = std::make_shared<upload_stream>(*this);
  spawn(carry(id, std::move(request), stream));
  CO_OK(co_await stream->drained());
  co_return api::upload{id};
}

task<api::ok> embedded_operations::run(api::append request) {
  CO_TRY(const auto stream, idle_stream(uploads_, request.id));
  stream->unread = stream->appended = std::move(request.bytes);
  stream->changed.notify();
  const auto taken = co_await stream->drained();
  if (taken) co_return api::ok{};
  stream->abandoned = true;
  stream->changed.notify();
  co_return taken.error();
}

task<api::object_info> embedded_operations::run(api::finish_put request) {
  CO_TRY(const auto stream, idle_stream(uploads_, request.id));
  uploads_.erase(request.id);
  stream->finished = true;
  stream->changed.notify();
  while (!stream->outcome) CO_OK(co_await stream->changed.wait());
  co_return *stream->outcome;
}

task<> embedded_operations::expire(api::stream_id id, std::shared_ptr<download_stream> stream) {
  while (downloads_.contains(id)) {
    const auto woken = co_await stream->used.wait(now() + stream_idle_time);
    if (!woken) downloads_.erase(id);
  }
  co_return done{};
}

task<api::download> embedded_operations::run(api::begin_get request) {
  CO_TRY(auto opened, co_await open(std::move(request)));
  CO_TRY(const auto id, next_stream_id());
  downloads_[id] = std::make_shared<download_stream>(download_stream{std::move(opened.reader), wakeup(*this)});
  spawn(expire(id, downloads_[id]));
  co_return api::download{id, std::move(opened.info)};
}

task<api::chunk> embedded_operations::run(api::read_next request) {
  CO_TRY(const auto stream, idle_stream(downloads_, request.id));
  stream->reading = true;
  const auto chunks = co_await stream->reader->next();
  stream->reading = false;
  if (!chunks || chunks->empty()) downloads_.erase(request.id);
  stream->used.notify();
  if (!chunks) co_return chunks.error();
  api::chunk joined;
  for (const auto& chunk : *chunks) joined.bytes += chunk.view();
  co_return joined;
}

task<api::ok> embedded_operations::run(api::abandon request) {
  if (const auto upload = uploads_.extract(request.id)) {
    upload.mapped()->abandoned = true;
    upload.mapped()->changed.notify();
  }
  if (const auto download = downloads_.extract(request.id)) download.mapped()->used.notify();
  co_return api::ok{};
}

}  // namespace strew
