#include "actors/gateway/transfer/body_writer.hpp"

#include "actors/gateway/protocol/fault.hpp"
#include "codec/encryption.hpp"

namespace strew::s3 {
namespace {

/// Bytes are summed while they are still in the cache, and other connections get their turn between reads.
constexpr size_t largest_read_bytes = 256 * limits::kib;
/// Up to this size a body is hashed on the spot and goes with its change. A larger one is stored while it is hashed.
constexpr size_t small_body_bytes = 128 * limits::kib;
constexpr size_t stream_salt_bytes = 16;

class body_writer {
public:
  body_writer(service& self, body_hasher& hasher, byte_source& source, body_digests& digests, const body_plan& plan,
              allowance room)
      : self_(self), hasher_(hasher), source_(source), digests_(digests), plan_(plan), room_(std::move(room)) {
    if (!plan_.cipher) return;
    const auto salt = secure_random(stream_salt_bytes);
    stream_key_ = plan_.cipher.stream_key(salt);
    set_attribute(body_.about, attribute_name::salt, salt);
    room_.segment_bytes = room_.segment_bytes / sealed_chunk_bytes * plain_chunk_bytes;
  }

  task<stored_body> run() {
    const auto sent = co_await send_all();
    const auto written = co_await settle(0);  // even after a failure: those writes still hold leased memory
    CO_OK(co_await until_hashed());
    CO_OK(sent);
    CO_OK(digests_.finish(source_.trailers()));
    CO_OK(written);
    body_.etag = plan_.cipher.stored_etag(digests_.md5());
    body_.sum = digests_.sum();
    plan_.cipher.store_checksum(body_.about, body_.sum);
    body_.held = std::move(room_.held);
    co_return std::move(body_);
  }

private:
  task<> send_all() {
    while (!ended_) {
      const uint64_t first_chunk = body_.size / plain_chunk_bytes;
      if (plan_.cipher) CO_OK(co_await until_hashed());  // its plain bytes would be one segment more than is leased
      CO_TRY(auto segment, co_await fill());
      const bool small = ended_ && body_.size <= small_body_bytes;
      CO_OK(co_await until_hashed());
      if (small) {
        digests_.running_md5().add(segment.view());
      } else {
        hashing_.emplace(hasher_.add(self_, digests_.running_md5(), segment)).start();
      }
      if (plan_.cipher) segment = seal_chunks(stream_key_, first_chunk, segment.view());
      if (small) {
        body_.bytes = std::move(segment);
      } else if (!segment.empty()) {
        CO_OK(co_await send(std::move(segment)));
      }
    }
    co_return done{};
  }

  task<> until_hashed() {
    if (!hashing_) co_return done{};
    auto work = std::move(*hashing_);
    hashing_.reset();
    CO_TRY(digests_.running_md5(), co_await std::move(work));
    co_return done{};
  }

  task<buffer> fill() {
    auto segment = buffer::allocate(std::min<uint64_t>(room_.segment_bytes, plan_.most_bytes - body_.size));
    std::span<char> rest(reinterpret_cast<char*>(segment.writable()), segment.size());
    while (!rest.empty() && !ended_) {
      CO_TRY(const size_t count, co_await source_.read(rest.first(std::min(rest.size(), largest_read_bytes))));
      digests_.add_to_checksum({rest.data(), count});
      rest = rest.subspan(count);
      ended_ = count == 0;
    }
    const size_t filled = segment.size() - rest.size();
    body_.size += filled;
    if (body_.size == plan_.most_bytes && !ended_) CO_OK(co_await expect_end());
    // Storage may keep a small body for long, and must not keep a large block alive with it.
    if (filled < rest.size()) co_return buffer::copy_of(segment.view().substr(0, filled));
    co_return segment.part(0, filled);
  }

  task<> expect_end() {
    std::array<char, 512> spare{};  // room for the source's framing
    CO_TRY(const size_t count, co_await source_.read(spare));
    if (count > 0) co_return refuse("EntityTooLarge", fmt::format("The upload may have {} bytes.", plan_.most_bytes));
    ended_ = true;
    co_return done{};
  }

  task<> send(buffer segment) {
    if (body_.handle.id() == 0) {
      begin_write begin{plan_.bucket, plan_.policy};
      CO_TRY(const auto begun, co_await ask_client(self_, std::move(begin)));
      body_.handle = client_handle(self_, begun.handle);
    }
    const uint64_t offset = std::exchange(stored_, stored_ + segment.size());
    writes_.emplace_back(ask_client(self_, write_bytes{body_.handle.id(), offset, std::move(segment)})).start();
    co_return co_await settle(room_.depth - 1);
  }

  task<> settle(size_t most_left) {
    result<> outcome = done{};
    while (writes_.size() > most_left) {
      const auto written = co_await std::move(writes_.front());
      writes_.pop_front();
      if (outcome && !written) outcome = written.error();
    }
    co_return outcome;
  }

  service& self_;
  body_hasher& hasher_;
  byte_source& source_;
  body_digests& digests_;
  const body_plan& plan_;
  allowance room_;
  std::string stream_key_;
  stored_body body_;
  std::list<task<write_bytes::reply>> writes_;
  std::optional<task<md5_stream>> hashing_;
  uint64_t stored_ = 0;
  bool ended_ = false;
};

}  // namespace

task<stored_body> store_body(service& self, body_budget& budget, body_hasher& hasher, byte_source& source,
                             body_digests digests, const body_plan& plan) {
  CO_TRY(auto room, budget.admit(plan.most_bytes));
  body_writer writer(self, hasher, source, digests, plan, std::move(room));
  co_return co_await writer.run();
}

}  // namespace strew::s3
