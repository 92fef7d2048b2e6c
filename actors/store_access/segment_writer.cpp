#include "actors/store_access/segment_writer.hpp"

#include <algorithm>

#include "actors/framework/waiting.hpp"
#include "actors/store_access/backoff.hpp"
#include "actors/store_access/damage.hpp"
#include "actors/store_access/unit_access.hpp"
#include "codec/checksum.hpp"
#include "storage/drive/limits.hpp"
#include "storage/placement.hpp"

namespace strew {
namespace {

/// Once a segment is safe, the rest of its group gets this long, plus the time that took.
constexpr duration straggler_wait = 500ms;
/// How long a drive that is needed may take before the segment is written without it.
constexpr duration needed_wait = 10s;
constexpr int max_write_attempts = 8;

unsigned slices_needed(unsigned k, const policy_entry& shape) {
  return shape.m == 0 ? k : k + 1;
}

/// The k to write with when only the drives on `nodes` (one entry a drive) take slices. Zero if none is safe.
unsigned attainable_k(const policy_entry& shape, const std::vector<node_id>& nodes) {
  if (nodes.size() >= slices_needed(shape.k, shape)) return shape.k;
  if (nodes.empty() || shape.m == 0) return static_cast<unsigned>(nodes.size());
  // The missing drives are often one node's. It may come back and another go before this segment is coded again, so
  // leave room for a whole node where the policy does.
  size_t largest = 0;
  for (const auto node : nodes) largest = std::max<size_t>(largest, std::ranges::count(nodes, node));
  return static_cast<unsigned>(nodes.size() - (largest < nodes.size() && largest <= shape.m ? largest : 1));
}

/// Tells the monitor of a failure even if the writer has stopped waiting.
task<put_slice::reply> put_and_report(service& self, put_slice request) {
  const auto drive = request.drive;
  const auto key = request.info.key;
  auto reply = co_await ask_drive(self, drive, std::move(request));
  if (!reply && !reply.is(errc::full)) {
    report_damage_to_monitor(self, key.column.group, key.segment, drive, damage_cause::failed_write);
  }
  co_return reply;
}

}  // namespace

error store_is_full() {
  return fail(errc::full, "the drives are full; delete objects, shorten history, or add a drive");
}

task<> give_back(service& self, std::vector<piece> pieces) {
  const auto known = self.node().board().map();
  std::map<drive_id, std::vector<slice_key>> by_drive;
  for (const piece& one : pieces) {
    const segment_name name{one.blob.name, static_cast<uint32_t>(one.offset / one.blob.segment_size)};
    uint8_t index = 0;
    for (const drive_id drive : known->map.groups.at(raw(one.blob.group)).drives) {
      by_drive[drive].push_back({{one.blob.group, index++}, name, one.blob.k});
    }
  }
  gather<remove_slices::reply> answers(self);
  for (const auto& [drive, keys] : by_drive) {
    for (size_t at = 0; at < keys.size(); at += max_slices_at_once) {
      const auto some = std::span(keys).subspan(at, std::min(max_slices_at_once, keys.size() - at));
      answers.add(0, ask_drive(self, drive, remove_slices{drive, {some.begin(), some.end()}}));
    }
  }
  const instant deadline = self.now() + straggler_wait;
  while (answers.outstanding() > 0 && self.now() < deadline) std::ignore = co_await answers.next(deadline);
  co_return done{};
}

result<blob> segment_writer::begin(const write_purpose& purpose, uint32_t segment_size) {
  return place(purpose, segment_size, {});
}

result<blob> segment_writer::place(const write_purpose& purpose, uint32_t segment_size, const refusals& refused) {
  const auto known = self_.node().board().map();
  const auto live = self_.node().board().live();
  if (!known) return fail(errc::unavailable, "the cluster map has not been read yet");
  const auto is_full = [&](drive_id drive) {
    const auto* found = live->find(drive);
    return purpose.claim == space_claim::ordinary && found != nullptr &&
           (found->report.full || refused.full.contains(drive));
  };
  const auto free_bytes = [&](drive_id drive) -> std::optional<uint64_t> {
    if (!live->writable(drive) || refused.failed.contains(drive) || is_full(drive)) return std::nullopt;
    return live->find(drive)->report.free_bytes;
  };
  // Writing around a full drive would quietly give less than the policy, with no room to mend it later.
  const bool any_full = std::ranges::any_of(live->drives, [&](const auto& drive) { return is_full(drive.first); });
  const size_t most = any_full ? known->map.groups.size() : 1;
  for (const auto candidate : rank_groups(known->map, purpose.policy, free_bytes, self_.random(), most)) {
    if (std::ranges::any_of(known->map.groups[raw(candidate)].drives, is_full)) continue;
    return blob{{purpose.family, purpose.stamp, self_.random().next()}, candidate, segment_size};
  }
  if (any_full) return store_is_full();
  return fail(errc::unavailable, "no drive takes writes: " + refused.last);
}

task<piece> segment_writer::write(write_purpose purpose, buffer bytes) {
  const blob none;
  co_return co_await write(purpose, none, 0, std::move(bytes));
}

task<piece> segment_writer::write(write_purpose purpose, blob target, uint32_t number, buffer bytes) {
  INVARIANT(!bytes.empty() && bytes.size() <= max_segment_bytes);
  refusals refused;
  backoff retry(self_);
  // The k that a group allows now, and the policy's own.
  std::shared_ptr<const known_map> known;
  const auto k_for = [&](group_id id) {
    const auto live = self_.node().board().live();
    std::vector<node_id> nodes;
    for (const auto drive : known->map.groups.at(raw(id)).drives) {
      if (live->writable(drive) && !refused.failed.contains(drive)) nodes.push_back(live->find(drive)->unit.node);
    }
    const auto& shape = known->map.policies.at(raw(purpose.policy));
    return std::pair<unsigned, unsigned>(attainable_k(shape, nodes), shape.k);
  };
  for (int attempt = 1;; ++attempt) {
    // Slices left by a failed try must not share a name with those that count, so each further try is a new blob.
    const bool tried = attempt > 1 || target.segment_size == 0;
    // A k and its drives must come from one map, since a conversion changes both.
    known = self_.node().board().map();
    if (tried || k_for(target.group).first < k_for(target.group).second) {
      const auto other = place(purpose, static_cast<uint32_t>(bytes.size()), refused);
      known = self_.node().board().map();
      if (!other && tried) {
        CO_OK(co_await retry.after(other.error()));
        refused.failed.clear();
        continue;
      }
      if (other && (tried || k_for(other->group).first > k_for(target.group).first)) {
        target = *other;
        number = 0;
      }
    }
    piece where{target, uint64_t{number} * target.segment_size, bytes.size()};
    where.blob.size = where.offset + where.length;
    const unsigned data_k = k_for(target.group).first;
    const unsigned index_k = known->map.groups.at(raw(target.group)).index_k;
    where.blob.k = static_cast<uint8_t>(purpose.metadata && index_k != 0 ? std::min(index_k, data_k) : data_k);
    if (where.blob.k > 0) {
      const size_t full_before = refused.full.size();
      CO_TRY(const bool stored, co_await store(known->map, purpose, where, bytes, data_k, refused));
      if (stored) co_return where;
      if (refused.full.size() > full_before) CO_OK(co_await give_back(self_, std::vector(1, where)));
    }

    if (where.blob.k == 0 || attempt >= max_write_attempts) {
      if (!refused.full.empty()) co_return store_is_full();
      const auto why = fail(errc::unavailable, "too few drives take writes: " + refused.last);
      CO_OK(co_await retry.after(why));
      refused.failed.clear();
    }
  }
}

/// False if too few drives took it. `data_k` is the policy's k, unless it is lowered. The index may be coded with less.
task<bool> segment_writer::store(const cluster_map& map, const write_purpose& purpose, const piece& where,
                                 const buffer& bytes, unsigned data_k, refusals& refused) {
  const auto live = self_.node().board().live();
  const auto& drives = map.groups.at(raw(where.blob.group)).drives;
  const auto& shape = map.policies.at(raw(purpose.policy));
  const unsigned k = where.blob.k;
  const auto parity = static_cast<unsigned>(drives.size() - k);
  const segment_name name{where.blob.name, static_cast<uint32_t>(where.offset / where.blob.segment_size)};
  slice_info info{.key = {{where.blob.group, 0}, name, where.blob.k},
                  .m = static_cast<uint8_t>(parity),
                  .segment_size = static_cast<uint32_t>(bytes.size()),
                  .segment_crc = crc32c(bytes.view()),
                  .metadata = purpose.metadata};
  const auto began = self_.now();
  gather<put_slice::reply> answers(self_);
  std::set<drive_id> silent;
  for (auto& slice : coder_.encode({k, parity}, bytes)) {
    const auto drive = drives[info.key.column.index];
    if (live->writable(drive) && !refused.failed.contains(drive) && silent.insert(drive).second) {
      answers.add(raw(drive), put_and_report(self_, {drive, info, std::move(slice), purpose.claim}));
    }
    ++info.key.column.index;
  }
  // Usually k+1. A lowered segment has no slices to spare: its k was chosen for all of these drives. The index waits
  // for as many drives as data would, so it has more to spare from the start.
  const size_t needed =
      data_k < shape.k ? std::max<size_t>(silent.size(), slices_needed(data_k, shape)) : slices_needed(data_k, shape);

  size_t durable = 0;
  auto deadline = began + needed_wait;
  bool no_room = false;  // then all are waited for, so that what they wrote can be given back
  while (answers.outstanding() > 0 && (no_room || durable + answers.outstanding() >= needed)) {
    const auto answer = co_await answers.next(deadline);
    if (!answer) {
      if (durable < needed) refused.failed.merge(silent);
      break;
    }
    const drive_id drive{answer->tag};
    silent.erase(drive);
    if (answer->outcome) {
      if (++durable == needed) deadline = self_.now() + straggler_wait + (self_.now() - began);
      continue;
    }
    refused.last = answer->outcome.error().message;
    refused.failed.insert(drive);
    if (answer->outcome.is(errc::full)) {
      refused.full.insert(drive);
      if (purpose.claim == space_claim::ordinary) no_room = true;
    }
  }
  if (no_room) co_return false;
  if (durable >= needed && data_k < shape.k) ++self_.node().board().counters().lowered_segments;
  co_return durable >= needed;
}

}  // namespace strew
