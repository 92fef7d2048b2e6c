#include "actors/gateway/transfer/body_writer.hpp"

#include "actors/framework/waiting.hpp"
#include "actors/gateway/fault.hpp"
#include "actors/gateway/protocol/refusals.hpp"
#include "codec/encryption.hpp"
#include "storage/blob_store.hpp"

namespace strew::s3 {
namespace {

/// Bytes are summed while they are still in the cache, and other connections get their turn between reads.
constexpr size_t largest_read_bytes = 256 * limits::kib;
/// Up to this size a body is hashed on the spot and goes with its change. A larger one is stored while it is hashed.
constexpr size_t small_body_bytes = body_budget::small_body_bytes;
/// Hashing follows receiving in steps of this size. It may fall behind, so that a disk gets several segments at once.
constexpr size_t hashed_at_once_bytes = 4 * limits::mib;
/// Of one body, counting the one that is being received.
constexpr size_t segments_in_memory = 4;
constexpr size_t stream_salt_bytes = 16;

class body_writer {
public:
  body_writer(service& self, body_budget& budget, body_hasher& hasher, byte_source& source, body_digests& digests,
              const body_plan& plan)
      : self_(self), budget_(budget), hasher_(hasher), source_(source), digests_(digests), plan_(plan) {
    if (!plan_.cipher) return;
    const auto salt = secure_random(stream_salt_bytes);
    stream_key_ = plan_.cipher.stream_key(salt);
    set_attribute(body_.about, attribute_name::salt, salt);
    segment_bytes_ = segment_bytes_ / sealed_chunk_bytes * plain_chunk_bytes;
  }

  task<stored_body> run() {
    const auto sent = co_await send_all();
    const auto written = co_await settle(0);  // even after a failure: those writes still hold leased memory
    CO_OK(co_await until_hashed(to_hash_));
    CO_OK(sent);
    CO_OK(digests_.finish(source_.trailers()));
    CO_OK(written);
    body_.etag = plan_.cipher.stored_etag(digests_.md5());
    body_.sum = digests_.sum();
    plan_.cipher.store_checksum(body_.about, body_.sum);
    co_return std::move(body_);
  }

private:
  task<> send_all() {
    while (!ended_) {
      const uint64_t first_chunk = body_.size / plain_chunk_bytes;
      lease held = budget_.upload_lease();
      CO_TRY(auto segment, co_await fill(held));
      if (plan_.cipher) {
        segment = seal_chunks(stream_key_, first_chunk, segment.view());
        // Until they are hashed, its plain bytes are one segment more than is leased.
        if (hashed_ < to_hash_ && !budget_.grow_if_ample(held, segment.size())) CO_OK(co_await until_hashed(to_hash_));
      }
      if (is_small()) {
        body_.bytes = std::move(segment);
        body_.held = std::move(held);
      } else if (!segment.empty()) {
        CO_OK(co_await send(std::move(segment), std::move(held)));
      }
    }
    co_return done{};
  }

  bool is_small() const { return ended_ && body_.size <= small_body_bytes; }

  task<buffer> fill(lease& held) {
    std::vector<buffer> parts;
    size_t rest = std::min<uint64_t>(segment_bytes_, plan_.most_bytes - body_.size);
    if (rest == 0) CO_OK(co_await expect_end());
    while (rest > 0 && !ended_) {
      size_t granted = rest;
      if (plan_.most_bytes <= small_body_bytes) {
        CO_TRY(held, budget_.admit_small(rest));
      } else {
        CO_TRY(granted, co_await budget_.grow_upload(self_, held, rest, stored_ > 0));
      }
      CO_TRY(auto part, co_await receive(granted));
      parts.push_back(std::move(part));
      rest -= granted;
    }
    if (parts.size() > 1) CO_OK(co_await until_hashed(to_hash_));  // or the parts would outlive their copy, unleased
    co_return buffer::join(parts);
  }

  task<buffer> receive(size_t most) {
    auto bytes = buffer::allocate(most);
    size_t filled = 0;
    for (size_t hashed = 0; filled < most && !ended_;) {
      const std::span into(reinterpret_cast<char*>(bytes.writable()) + filled,
                           std::min(most - filled, largest_read_bytes));
      CO_TRY(const size_t count, co_await source_.read(into));
      digests_.add_to_checksum({into.data(), count});
      filled += count;
      body_.size += count;
      ended_ = count == 0;
      if (body_.size == plan_.most_bytes && !ended_) CO_OK(co_await expect_end());
      if (!ended_ && filled < most && filled - hashed < hashed_at_once_bytes) continue;
      if (filled > hashed) hash(bytes.part(hashed, filled - hashed));
      hashed = filled;
    }
    // Storage may keep a small body for long, and must not keep a large block alive with it.
    if (filled < most - filled) co_return buffer::copy_of(bytes.view().substr(0, filled));
    co_return bytes.part(0, filled);
  }

  void hash(buffer bytes) {
    if (is_small() && unhashed_.empty()) return digests_.running_md5().add(bytes.view());
    to_hash_ += bytes.size();
    unhashed_.push_back(std::move(bytes));
    if (unhashed_.size() == 1) hashing_.emplace(hash_what_waits()).start();
  }

  task<> hash_what_waits() {
    for (; !unhashed_.empty(); unhashed_.pop_front()) {
      const auto next = co_await hasher_.add(self_, digests_.running_md5(), unhashed_.front());
      if (next) digests_.running_md5() = *next;
      if (!next) hash_outcome_ = next.error();
      hashed_ += unhashed_.front().size();
      hashed_more_.notify();
    }
    co_return done{};
  }

  task<> until_hashed(uint64_t bytes) {
    while (hashed_ < bytes) CO_OK(co_await hashed_more_.wait());
    co_return hash_outcome_;
  }

  task<> expect_end() {
    std::array<char, 512> spare{};  // room for the source's framing
    CO_TRY(const size_t count, co_await source_.read(spare));
    if (count > 0) {
      co_return too_large(fmt::format("The upload may have {} bytes.", plan_.most_bytes), body_.size + count,
                          plan_.most_bytes);
    }
    ended_ = true;
    co_return done{};
  }

  task<> send(buffer segment, lease held) {
    if (body_.handle.id() == 0) {
      begin_write begin{plan_.bucket, plan_.policy};
      const bool may_share = ended_ && segment.size() <= max_shared_bytes;
      const auto client = self_.node().client(may_share ? raw(plan_.bucket) : self_.self().instance);
      CO_TRY(const auto begun, co_await self_.ask(client, std::move(begin), client_patience));
      body_.handle = client_handle(self_, begun.handle);
    }
    const uint64_t offset = std::exchange(stored_, stored_ + segment.size());
    write_bytes request{body_.handle.id(), offset, std::move(segment), offset == 0 && ended_};
    writes_.emplace_back(store(std::move(request), std::move(held))).start();
    co_return co_await settle(segments_in_memory - 1);
  }

  /// The memory comes back as soon as it is stored and hashed, since this very body may be waiting for it.
  task<write_bytes::reply> store(write_bytes request, lease held) {
    const lease until_stored = std::move(held);
    const uint64_t end = to_hash_;
    auto written = co_await ask_client(self_, std::move(request));
    CO_OK(co_await until_hashed(end));
    co_return written;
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
  body_budget& budget_;
  body_hasher& hasher_;
  byte_source& source_;
  body_digests& digests_;
  const body_plan& plan_;
  size_t segment_bytes_ = max_segment_bytes;
  std::string stream_key_;
  stored_body body_;
  std::list<task<write_bytes::reply>> writes_;
  std::list<buffer> unhashed_;  ///< Parts of the segments in memory. The first is being hashed.
  uint64_t to_hash_ = 0;
  uint64_t hashed_ = 0;
  result<> hash_outcome_ = done{};
  wakeup hashed_more_{self_};
  std::optional<task<>> hashing_;
  uint64_t stored_ = 0;
  bool ended_ = false;
};

}  // namespace

task<stored_body> store_body(service& self, body_budget& budget, body_hasher& hasher, byte_source& source,
                             body_digests digests, const body_plan& plan) {
  body_writer writer(self, budget, hasher, source, digests, plan);
  co_return co_await writer.run();
}

}  // namespace strew::s3
