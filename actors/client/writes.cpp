#include "actors/client/writes.hpp"

#include <algorithm>

#include "actors/client/handles.hpp"
#include "actors/store_access/catalog_access.hpp"
#include "messages/reclaim.hpp"
#include "storage/bucket/journal.hpp"
#include "storage/index_code.hpp"
#include "storage/placement.hpp"

namespace strew {
namespace {

/// A large object spreads over groups in runs of this many segments.
constexpr uint32_t segments_per_blob = 16;
/// More than this on its way to the drives would only fill their queues. Its parity takes memory too.
constexpr uint64_t max_bytes_being_stored = uint64_t{256} << 20U;
/// A layout with more pieces and parts than this goes to a manifest, to keep the tree's leaves dense.
constexpr size_t max_layout_entries = 16;

error no_such_write() {
  return fail(errc::expired, "the write was closed, or was idle for too long");
}

result<policy_id> policy_named(const cluster_map& map, const std::string& name) {
  const auto found = std::ranges::find(map.policies, name, &policy_entry::name);
  if (found == map.policies.end()) {
    return fail(errc::no_such_policy, fmt::format("there is no policy \"{}\"; see `strew policy list`", name));
  }
  return policy_id{static_cast<uint32_t>(found - map.policies.begin())};
}

uint64_t length_of(const std::vector<piece>& pieces) {
  uint64_t length = 0;
  for (const auto& one : pieces) length += one.length;
  return length;
}

/// The layout of a multipart object. The catalog is then told only which parts it was made from.
layout join_parts(std::vector<part>& parts) {
  layout whole;
  for (auto& one : parts) {
    for (const auto& stored : std::exchange(one.pieces, {})) append_piece(whole.pieces, stored);
    whole.parts.push_back(one);
    one = {.number = one.number, .id = one.id};
  }
  return whole;
}

}  // namespace

writes::writes(service& self)
    : self_(self),
      writer_(self),
      on_their_way_(self,
                    shared_part_of(std::min(max_bytes_being_stored, self.node().memory().uploads / 2), self.node()),
                    self.node().board().counters().storing_bytes) {}

std::vector<uint64_t> writes::under_way(bucket_id family) const {
  std::vector<uint64_t> stamps;
  for (const auto& [handle, one] : uploads_) {
    if (one->purpose.family == family) stamps.push_back(one->purpose.stamp);
  }
  return stamps;
}

/// A clock that once ran ahead may have left the bucket's horizon above the stamps that a restarted node begins with.
task<> writes::learn_horizon(bucket_id bucket) {
  if (horizons_known_.contains(bucket)) co_return done{};
  CO_TRY(const auto read, co_await ask_reader(self_, bucket, read_head()));
  self_.node().observe(read.head.horizon);
  if (horizons_known_.size() >= max_handles) horizons_known_.clear();
  horizons_known_.insert(bucket);
  co_return done{};
}

task<uint64_t> writes::open_upload(bucket_id bucket, std::string policy_name) {
  if (uploads_.size() >= max_handles) co_return fail(errc::overloaded, "too many writes are under way");
  CO_TRY(auto known, co_await map_with_bucket(self_, bucket));
  auto policy = known->find(bucket)->policy;
  const bucket_id family = family_of(*known->find(bucket));
  if (!policy_name.empty()) {
    if (!policy_named(known->map, policy_name)) {
      CO_TRY(known, co_await verified_map(self_));
    }
    CO_TRY(policy, policy_named(known->map, policy_name));
  }
  if (!in_use(known->map.policies.at(raw(policy)))) {
    std::function use = [policy](cluster_map& map) -> result<> {
      begin_using(map, policy);
      return done{};
    };
    CO_OK(co_await change_map(self_, std::move(use)));
  }
  CO_OK(co_await learn_horizon(bucket));
  const uint64_t handle = new_handle_of(self_);
  uploads_[handle] = std::make_shared<upload>(upload{bucket, {family, policy, self_.node().stamp()}, self_.now()});
  sharing_.note_begun(family);
  co_return handle;
}

task<begin_write::reply> writes::begin(begin_write request) {
  CO_TRY(const uint64_t handle, co_await open_upload(request.bucket, std::move(request.policy)));
  co_return begin_write::reply{handle};
}

task<piece> writes::store_next(upload& body, buffer bytes, bool whole) {
  const size_t size = bytes.size();
  CO_TRY(const auto admitted, co_await on_their_way_.enter(size));
  // That writes it alone if it is too large to share a segment.
  if (whole) co_return co_await sharing_.write(body.purpose, std::move(bytes));

  if (body.open && (size > body.open->segment_size || body.segments_in_open >= segments_per_blob)) body.open.reset();
  if (!body.open) {
    // If no group will do just now, the writer looks again itself, and says why not.
    if (const auto fresh = writer_.begin(body.purpose, static_cast<uint32_t>(size))) body.open = *fresh;
    body.segments_in_open = 0;
  }
  const auto target = body.open.value_or(blob());
  const uint32_t number = body.segments_in_open++;
  if (size < target.segment_size) body.open.reset();
  CO_TRY(const auto stored, co_await writer_.write(body.purpose, target, number, std::move(bytes)));
  if (stored.blob.name != target.name && body.open && body.open->name == target.name) body.open.reset();
  co_return stored;
}

task<write_bytes::reply> writes::write(write_bytes request) {
  const auto found = uploads_.find(request.handle);
  if (found == uploads_.end() || found->second->committing) co_return no_such_write();
  const auto body = found->second;
  const size_t size = request.bytes.size();
  if (request.offset != body->size || size > max_segment_bytes) {
    co_return fail(errc::invalid, "bytes are written in order, at most 16 MiB at a time");
  }
  body->used = self_.now();
  if (size == 0) co_return write_bytes::reply{};
  body->size += size;
  auto written = co_await store_next(*body, std::move(request.bytes), request.whole && request.offset == 0);
  if (written.is(errc::full)) note_refusal(body->bucket, body->size);
  CO_TRY(auto stored, std::move(written));
  body->stored_bytes += size;
  // Joining a segment to the one before it as they come keeps this small for a body of any size.
  if (const auto before = body->stored.find(request.offset); before != body->stored.end()) {
    std::vector joined(1, before->second);
    append_piece(joined, stored);
    if (joined.size() == 1) body->stored.erase(before);
    stored = joined.back();
  }
  body->stored[request.offset + size] = stored;
  co_return write_bytes::reply{};
}

task<apply_change::reply> writes::apply(apply_change request) {
  if (!request.bucket.snapshot.empty()) co_return fail(errc::read_only, "a snapshot cannot be changed");
  if (request.bytes.size() > max_segment_bytes || (request.handle != 0 && !request.bytes.empty())) {
    co_return fail(errc::invalid, "a body is either a handle's, or at most 16 MiB");
  }
  if (request.handle == 0) {
    CO_TRY(request.handle, co_await open_upload(request.bucket.id, request.policy));
  }
  const uint64_t handle = request.handle;
  const auto found = uploads_.find(handle);
  if (found == uploads_.end() || found->second->bucket != request.bucket.id ||
      std::exchange(found->second->committing, true)) {
    co_return no_such_write();
  }
  const auto body = found->second;
  const uint64_t bytes = request.bytes.size() + request.change.key.size();
  auto given = co_await commit(body, std::move(request));
  body->committing = false;
  if (given) body->stored_bytes = 0;
  if (given.is(errc::full)) note_refusal(body->bucket, bytes);
  abandon(handle);
  if (!given) co_return given.error();
  co_return apply_change::reply{std::move(*given)};
}

task<apply_change::reply> writes::share(apply_change request, shared_source source) {
  if (!request.bucket.snapshot.empty()) co_return fail(errc::read_only, "a snapshot cannot be changed");
  CO_TRY(const auto known, co_await map_with_bucket(self_, request.bucket.id));
  const bucket_entry& target = *known->find(request.bucket.id);
  auto policy = target.policy;
  if (!request.policy.empty()) {
    CO_TRY(policy, policy_named(known->map, request.policy));
  }
  if (family_of(target) != source.family || policy != source.policy) {
    co_return fail(errc::expired, "bytes are shared only within a bucket and its forks, under one policy");
  }
  auto& wanted = request.change;
  wanted.shared_as_of = source.round;
  wanted.object.policy = policy;
  if (wanted.kind == change_kind::put) {
    wanted.object.body = std::move(source.body);
  } else if (wanted.kind == change_kind::put_part && wanted.parts.size() == 1) {
    auto& one = wanted.parts[0];
    one.pieces = cut(source.pieces, request.source_offset, one.size);
    if (length_of(one.pieces) != one.size) co_return fail(errc::invalid, "the part reaches beyond its source");
    // Copies of copies could otherwise double the pieces each time.
    if (one.pieces.size() > max_layout_entries + (one.size / (max_segment_bytes / 4)))
      co_return fail(errc::expired, "the part's bytes lie in too many pieces to be shared");
  } else {
    co_return fail(errc::invalid, "only an object or a part can share another's bytes");
  }
  // Whatever points to a blob must be stamped after it: see `walk_retained`.
  for (const piece& one : source.pieces) self_.node().observe(one.blob.name.stamp);
  for (const piece& one : wanted.object.body.manifest) self_.node().observe(one.blob.name.stamp);
  commit_change order{new_ticket(self_, std::move(request.by)), std::move(wanted)};
  CO_TRY(auto reply, co_await ask_owner(self_, request.bucket.id, std::move(order)));
  co_return apply_change::reply{std::move(reply.outcome)};
}

task<outcome> writes::commit(std::shared_ptr<upload> body, apply_change request) {
  if (body->stored_bytes != body->size) co_return fail(errc::invalid, "not all of the body has been stored");
  auto& wanted = request.change;
  wanted.object.policy = body->purpose.policy;
  wanted.object.body = {};
  wanted.shared_as_of.reset();
  layout whole;
  for (const auto& [end, stored] : body->stored) append_piece(whole.pieces, stored);
  // The request has bytes only if the body is small, and was not sent ahead.
  bool inlined = false;
  if (wanted.kind == change_kind::put && body->size == 0) {
    CO_TRY(inlined, can_inline(body->purpose, request.bytes.size()));
  }
  if (!inlined && !request.bytes.empty()) {
    CO_TRY(const auto stored, co_await store_next(*body, request.bytes, body->size == 0));
    whole.pieces.push_back(stored);
    body->stored_bytes += stored.length;
  }
  if (inlined) {
    wanted.object.body = {.size = request.bytes.size(), .inlined = std::move(request.bytes)};
  } else if (wanted.kind == change_kind::put_part && wanted.parts.size() == 1) {
    wanted.parts[0].pieces = std::move(whole.pieces);
  } else if (wanted.kind == change_kind::put || wanted.kind == change_kind::complete_upload) {
    if (wanted.kind == change_kind::complete_upload) whole = join_parts(wanted.parts);
    CO_TRY(wanted.object.body, co_await describe(body->purpose, std::move(whole)));
  }
  commit_change order{new_ticket(self_, std::move(request.by)), std::move(wanted)};
  CO_TRY(auto reply, co_await ask_owner(self_, request.bucket.id, std::move(order)));
  co_return std::move(reply.outcome);
}

result<bool> writes::can_inline(const write_purpose& purpose, size_t size) {
  if (size > max_inline_bytes) return false;

  // The head may use the drives' reserve, which is not there for new objects.
  const auto live = self_.node().board().live();
  if (std::ranges::any_of(live->drives, [](const auto& drive) { return drive.second.report.full; })) {
    if (const auto room = writer_.begin(purpose, 1); room.is(errc::full)) return room.error();
  }
  return true;
}

task<body> writes::describe(write_purpose purpose, layout whole) {
  strew::body described{.size = length_of(whole.pieces)};
  if (whole.pieces.size() + whole.parts.size() <= max_layout_entries) {
    described.layout = std::move(whole);
    co_return described;
  }
  purpose.policy = self_.node().board().map()->map.index.home;
  purpose.metadata = true;
  const auto manifest = encode(whole, packing::packed);
  for (size_t at = 0; at < manifest.size(); at += max_segment_bytes) {
    CO_TRY(const auto stored, co_await writer_.write(purpose, manifest.part(at, max_segment_bytes)));
    described.manifest.push_back(stored);
  }
  co_return described;
}

void writes::note_refusal(bucket_id bucket, uint64_t bytes) {
  if (const auto owner = self_.node().board().live()->responsible_for(raw(bucket))) {
    self_.tell(address_of<role::reclaimer>{*owner}, note_garbage{.bucket = bucket, .refused = bytes});
  }
}

void writes::abandon(uint64_t handle) {
  const auto found = uploads_.find(handle);
  if (found == uploads_.end() || found->second->committing) return;
  const auto body = uploads_.extract(found).mapped();
  sharing_.note_ended(body->purpose.family);
  const auto owner = self_.node().board().live()->responsible_for(raw(body->bucket));
  if (body->stored_bytes > 0 && owner) {
    self_.tell(address_of<role::reclaimer>{*owner}, note_garbage{body->bucket, body->stored_bytes});
  }
}

void writes::expire() {
  std::vector<uint64_t> idle;
  for (const auto& [handle, one] : uploads_) {
    if (self_.now() - one->used > handle_lifetime) idle.push_back(handle);
  }
  for (const uint64_t handle : idle) abandon(handle);
  sharing_.expire();
}

}  // namespace strew
