#include "actors/client/reads.hpp"

#include <algorithm>

#include "actors/client/handles.hpp"
#include "actors/client/inspection.hpp"
#include "actors/client/writes.hpp"
#include "actors/store_access/cached_reads.hpp"
#include "actors/store_access/catalog_access.hpp"
#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

/// Objects up to this size come with the answer to OpenObject.
constexpr size_t max_eager_bytes = size_t{64} << 10U;
/// More than this on its way from the drives would only fill their queues, and the links'.
constexpr uint64_t max_bytes_being_loaded = uint64_t{256} << 20U;

error no_such_read() {
  return fail(errc::expired, "the read was closed, or was idle for too long");
}

}  // namespace

reads::reads(service& self, bool holds)
    : self_(self),
      reader_(self, holds),
      found_(self),
      on_their_way_(self, shared_part_of(max_bytes_being_loaded, self.node()),
                    self.node().board().counters().loading_bytes) {}

result<uint64_t> reads::new_handle(bucket_id bucket) {
  if (opened_.size() >= max_handles) return fail(errc::overloaded, "too many reads are under way");
  const uint64_t handle = new_handle_of(self_);
  opened_[handle] = {bucket, self_.now()};
  return handle;
}

/// Looks the object up, and leaves its pieces with the handle.
task<open_object::reply> reads::find(uint64_t handle, open_object request) {
  find_object query{std::move(request.bucket.snapshot), std::move(request.key), std::move(request.version)};
  CO_TRY(auto found, co_await ask_reader(self_, request.bucket.id, std::move(query)));
  open_object::reply reply{.version = version_id_of(found.object), .latest = found.latest};
  auto stored = std::exchange(found.object.body, {.size = found.object.body.size});
  reply.object = std::move(found.object);
  auto whole = stored.layout.value_or(layout());
  if (!stored.manifest.empty() && (request.with_body || request.with_parts)) {
    CO_TRY(const auto manifest, co_await reader_.read_index(stored.manifest));
    CO_TRY(whole, decode<layout>(manifest));
  }
  reply.parts = std::move(whole.parts);
  if (request.with_body) reply.bytes = std::move(stored.inlined);
  opened_[handle] = {request.bucket.id, self_.now(),         true,       std::move(whole.pieces),
                     std::move(stored), reply.object.policy, found.round};
  found_.notify();
  co_return reply;
}

task<open_object::reply> reads::open(open_object request) {
  CO_TRY(const uint64_t handle, new_handle(request.bucket.id));
  const bool with_body = request.with_body;
  auto reply = co_await find(handle, std::move(request));
  if (reply && with_body && reply->bytes.size() < reply->object.body.size) {
    if (reply->object.body.size > max_eager_bytes) {
      reply->handle = handle;
      co_return reply;
    }
    const read_bytes all{handle, 0, static_cast<uint32_t>(reply->object.body.size)};
    const auto bytes = co_await read(all);
    if (bytes) {
      reply->bytes = buffer::join(bytes->chunks);
    } else {
      reply = bytes.error();
    }
  }
  close(handle);
  found_.notify();
  co_return reply;
}

task<read_bytes::reply> reads::read(read_bytes request) {
  const auto found = opened_.find(request.handle);
  if (found == opened_.end()) co_return no_such_read();
  auto& opened = found->second;
  if (request.length > max_segment_bytes || request.offset > opened.body.size ||
      request.length > opened.body.size - request.offset) {
    co_return fail(errc::invalid, "a read takes at most 16 MiB, from within the object");
  }
  opened.used = self_.now();
  auto pieces = cut(opened.pieces, request.offset, request.length);
  const uint32_t first_bytes = request.cached_prefix != 0 ? request.cached_prefix : request.length;
  if (first_bytes <= max_cached_read_bytes) {
    auto cached = co_await read_cached(self_, pieces, first_bytes);
    if (cached) co_return read_bytes::reply{std::move(*cached)};
  }
  if (request.cached_prefix != 0) co_return read_bytes::reply{};
  byte_gate::pass admitted;
  if (request.length > max_shared_bytes) {
    CO_TRY(admitted, co_await on_their_way_.enter(request.length));
  }
  CO_TRY(auto chunks, co_await reader_.read(std::move(pieces)));
  size_t length = 0;
  for (const auto& chunk : chunks) length += chunk.size();
  if (length != request.length) co_return fail(errc::corrupt, "an object's layout is shorter than the object");
  co_return read_bytes::reply{std::move(chunks)};
}

task<inspect_object::reply> reads::inspect(inspect_object request) {
  CO_TRY(const uint64_t handle, new_handle(request.bucket.id));
  auto reply = co_await examine(handle, std::move(request));
  close(handle);
  found_.notify();
  co_return reply;
}

task<inspect_object::reply> reads::examine(uint64_t handle, inspect_object request) {
  const open_object query{.bucket = request.bucket, .key = request.key, .with_body = true};
  CO_TRY(auto found, co_await find(handle, query));
  if (!found.bytes.empty()) {
    // It is still in the head. Have it put where it will stay.
    opened_[handle].found = false;
    CO_OK(co_await ask_owner(self_, request.bucket.id, seal_journal()));
    CO_TRY(found, co_await find(handle, query));
  }
  if (found.object.delete_marker) co_return fail(errc::no_such_key, "the key does not exist");
  co_return co_await inspect_pieces(self_, reader_, std::move(request), found.object, opened_[handle].pieces);
}

result<shared_source> reads::source_of(uint64_t handle) const {
  const auto found = opened_.find(handle);
  if (found == opened_.end() || found->second.pieces.empty()) return no_such_read();
  const auto& one = found->second;
  return shared_source{one.pieces.front().blob.name.bucket, one.policy, one.round, one.body, one.pieces};
}

task<std::vector<piece>> reads::pieces_in_use(bucket_id family) {
  const auto known = self_.node().board().map();
  std::vector<uint64_t> handles;
  for (const auto& [handle, one] : opened_) {
    const bucket_entry* entry = known ? known->find(one.bucket) : nullptr;
    if (entry == nullptr || family_of(*entry) == family) handles.push_back(handle);
  }
  const auto of_family = [family](const piece& one) { return one.blob.name.bucket == family; };
  std::vector<piece> pieces;
  for (const uint64_t handle : handles) {
    while (opened_.contains(handle) && !opened_[handle].found) CO_OK(co_await found_.wait());
    if (opened_.contains(handle)) std::ranges::copy_if(opened_[handle].pieces, std::back_inserter(pieces), of_family);
  }
  co_return pieces;
}

void reads::expire() {
  std::erase_if(opened_,
                [&](const auto& one) { return one.second.found && self_.now() - one.second.used > handle_lifetime; });
}

}  // namespace strew
