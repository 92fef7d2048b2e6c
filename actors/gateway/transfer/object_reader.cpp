#include "actors/gateway/transfer/object_reader.hpp"

#include <algorithm>

#include "codec/encryption.hpp"
#include "storage/drive/limits.hpp"

namespace strew::s3 {

result<std::unique_ptr<object_reader>> object_reader::open(service& self, body_budget& budget, opened_object& from,
                                                           const object_cipher& cipher, byte_range wanted) {
  TRY(auto made, borrow(self, budget, from, cipher, wanted));
  made->held_ = std::move(from.held);
  return made;
}

result<std::unique_ptr<object_reader>> object_reader::borrow(service& self, body_budget& budget,
                                                             const opened_object& from, const object_cipher& cipher,
                                                             byte_range wanted) {
  TRY(auto room, budget.admit_download(wanted.length));
  std::unique_ptr<object_reader> made(new object_reader(self, std::move(room)));
  made->bytes_ = from.bytes;
  made->handle_ = from.held.id();

  uint64_t plain_start = 0;
  uint64_t stored_start = 0;
  const auto add = [&](uint64_t size, const attributes& about) {
    const uint64_t first = std::max(wanted.offset, plain_start);
    if (const uint64_t end = std::min(wanted.end(), plain_start + size); first < end) {
      const auto key = cipher ? cipher.stream_key(attribute_of(about, attribute_name::salt)) : std::string();
      made->stretches_.push_back({{first - plain_start, end - first}, stored_start, size, key});
    }
    plain_start += size;
    stored_start += sealed_size(size);
  };
  if (cipher && !from.parts.empty()) {
    for (const auto& one : from.parts) add(one.size, one.attributes);
  } else {
    add(from.object.size, from.object.attributes);
  }
  if (plain_start != from.object.size) return fail(errc::corrupt, "the object's parts do not add up to its size");
  return made;
}

// Steps end where segments usually do, so that no segment is read twice.
object_reader::step object_reader::next_step(uint64_t most_bytes, uint64_t longest) const {
  const auto& from = stretches_.front();
  const bool sealed = !from.key.empty();
  const uint64_t stride = sealed ? most_bytes / sealed_chunk_bytes * plain_chunk_bytes : most_bytes;
  const uint64_t start = from.wanted.offset;
  const uint64_t end = std::min(start + std::min(from.wanted.length, longest), (start / stride + 1) * stride);
  step made{.stored = {start, end - start}, .plain_length = end - start};
  if (sealed) {
    made.key = from.key;
    made.first_chunk = start / plain_chunk_bytes;
    const uint64_t chunks_start = made.first_chunk * plain_chunk_bytes;
    const uint64_t chunks_end = std::min(from.plain_size, ((end - 1) / plain_chunk_bytes + 1) * plain_chunk_bytes);
    made.stored = {from.stored_start + made.first_chunk * sealed_chunk_bytes, sealed_size(chunks_end - chunks_start)};
    made.kept = {start - chunks_start, end - start};
  }
  return made;
}

void object_reader::pass(const step& taken) {
  auto& wanted = stretches_.front().wanted;
  wanted = {wanted.offset + taken.plain_length, wanted.length - taken.plain_length};
  if (wanted.length == 0) stretches_.pop_front();
}

task<std::vector<buffer>> object_reader::fetch(step what, uint64_t in_place_of) {
  std::vector<buffer> chunks;
  if (handle_ == 0) {
    chunks.push_back(bytes_.part(what.stored.offset, what.stored.length));
  } else {
    read_bytes message{handle_, what.stored.offset, static_cast<uint32_t>(what.stored.length)};
    if (in_place_of > 0) message.cached_prefix = std::exchange(message.length, static_cast<uint32_t>(in_place_of));
    CO_TRY(auto reply, co_await ask_client(self_, message));
    chunks = std::move(reply.chunks);
    if (in_place_of > 0 && chunks.empty()) co_return chunks;
  }
  uint64_t total = 0;
  for (const auto& chunk : chunks) total += chunk.size();
  if (total != what.stored.length) co_return fail(errc::corrupt, "the object's stored bytes do not have its size");
  if (!what.key.empty()) {
    const auto plain = open_chunks(what.key, what.first_chunk, buffer::join(chunks).view());
    if (!plain) co_return fail(errc::corrupt, "the object's encrypted bytes have been altered");
    chunks.assign(1, plain->part(what.kept.offset, what.kept.length));
  }
  co_return chunks;
}

task<std::vector<buffer>> object_reader::next() {
  // What needs no disk goes in short steps, each sent while the processor's cache still has it.
  if (cached_so_far_ && !stretches_.empty()) {
    const step large = next_step(room_.segment_bytes);
    const step small = next_step(max_cached_read_bytes, large.plain_length);
    CO_TRY(auto cached, co_await fetch(small, large.stored.length));
    cached_so_far_ = !cached.empty();
    if (cached_so_far_) {
      sent_of_step_ = small.plain_length == large.plain_length ? 0 : sent_of_step_ + small.plain_length;
      pass(small);
      co_return cached;
    }
    // Only a whole segment can be checked against its checksum, so the large step is read from its start.
    auto& wanted = stretches_.front().wanted;
    wanted = {wanted.offset - sent_of_step_, wanted.length + sent_of_step_};
  }
  while (!stretches_.empty() && fetches_.size() < room_.depth) {
    const step large = next_step(room_.segment_bytes);
    pass(large);
    fetches_.emplace_back(fetch(large)).start();
  }
  if (fetches_.empty()) co_return std::vector<buffer>();
  auto chunks = co_await std::move(fetches_.front());
  fetches_.pop_front();
  while (chunks && sent_of_step_ > 0) {
    auto& first = chunks->front();
    const size_t sent = std::min<uint64_t>(sent_of_step_, first.size());
    sent_of_step_ -= sent;
    first = first.part(sent);
    if (first.empty()) chunks->erase(chunks->begin());
  }
  co_return chunks;
}

task<size_t> object_reader::read(std::span<char> into) {
  for (;;) {
    while (!unread_.empty() && unread_.back().empty()) unread_.pop_back();
    if (!unread_.empty()) break;
    CO_TRY(unread_, co_await next());
    if (unread_.empty()) co_return size_t{0};
    std::ranges::reverse(unread_);
  }
  const size_t count = unread_.back().view().copy(into.data(), into.size());
  unread_.back() = unread_.back().part(count);
  co_return count;
}

}  // namespace strew::s3
