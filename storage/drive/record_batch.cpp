#include "storage/drive/record_batch.hpp"

#include <fmt/core.h>

#include "codec/stripes.hpp"
#include "storage/drive/limits.hpp"
#include "storage/record_choice.hpp"
#include "storage/record_member.hpp"

namespace strew {
namespace {

/// A position is one byte.
constexpr size_t max_record_members = 256;

std::string describe(const record_ref& record) {
  return fmt::format("generation {} of record {}", record.generation, hex_id(record.lineage));
}

/// Whether the member can tell the bytes that a write omits, or has no use for them.
bool can_complete(const record_status& member, const write_record& request) {
  const held_revision& value = request.value;
  if (value.omitted == 0 || value.revision.epoch < member.promised || value.revision < member.floor) return true;
  if (find_held(member, value.revision) != nullptr) return true;
  const held_revision* base = find_held(member, request.base);
  return base != nullptr && base->striped && value.striped && request.record.threshold > 0 &&
         value.omitted <= striped_slice_size(base->value_size, request.record.threshold);
}

}  // namespace

error lacks_base() {
  return fail(errc::not_found, "the drive lacks the revision that this one builds on");
}

result<> check_membership(const record_table& table, const member& self, const record_ref& record, uint8_t position) {
  if (position >= record.members.size() || record.members.size() > max_record_members) {
    return fail(errc::invalid, fmt::format("{} has no member {}", describe(record), position));
  }
  if (record.members[position].drive != self.drive) {
    return fail(errc::wrong_drive, fmt::format("this unit holds drive {}, not {}", to_string(self.drive),
                                               to_string(record.members[position].drive)));
  }
  if (table.released(record)) return fail(errc::released, describe(record) + " was released");
  if (record.members[position] != self) {
    return fail(errc::wrong_drive, fmt::format("drive {} has a new incarnation, and so no vote in {}",
                                               to_string(self.drive), describe(record)));
  }
  const auto* held = table.find(record);
  if (held != nullptr && held->record != record) return fail(errc::conflict, describe(record) + " has other members");
  return done{};
}

result<> record_batch::add(const record_change& change) {
  return std::visit([this](const auto& request) { return plan(request); }, change);
}

result<> record_batch::plan(const fence_record& request) {
  TRY(auto* status, status_of(request.record, request.member));
  if (promise_epoch(*status, request.epoch)) note(request.record, *status);
  return done{};
}

result<> record_batch::plan(const write_record& request) {
  if (request.value.omitted + request.value.slice.size() > max_slice_bytes) {
    return fail(errc::invalid, "a record's slice is too large");
  }
  TRY(auto* status, status_of(request.record, request.member));
  if (!can_complete(*status, request)) return lacks_base();
  const auto before = std::pair(status->promised, status->floor);
  const auto verdict = accept_write(*status, request.value, request.floor);
  if (verdict == write_verdict::crowded) {
    return fail(errc::overloaded, describe(request.record) + " has too many revisions that are not committed");
  }
  // A whole repeat is stored again, which mends a copy that has decayed unseen.
  if (verdict == write_verdict::kept || (verdict == write_verdict::repeated && request.value.omitted == 0)) {
    auto& entry = note(request.record, *status);
    entry.header.record->held.emplace(request.value).slice = {};
    entry.header.record->base = request.base;
    entry.payload = checked_bytes::of(request.value.slice, name_seed(entry.header));
  } else if (before != std::pair(status->promised, status->floor)) {
    note(request.record, *status);
  }
  return done{};
}

result<> record_batch::plan(const raise_floor& request) {
  TRY(auto* status, status_of(request.record, request.member));
  if (lift_floor(*status, request.floor)) note(request.record, *status);
  return done{};
}

result<> record_batch::plan(const release_record& request) {
  if (request.below > table_.released_below(request.lineage)) {
    entries_.emplace_back().header.release = release_note{request.lineage, request.below};
  }
  return done{};
}

result<record_status*> record_batch::status_of(const record_ref& record, uint8_t position) {
  TRY_OK(check_membership(table_, self_, record, position));
  const auto [place, added] = planned_.try_emplace(record_table::key_of(record));
  const auto* held = table_.find(record);
  if (added && held != nullptr) place->second = held->status;
  return &place->second;
}

new_entry& record_batch::note(const record_ref& record, const record_status& status) {
  auto& entry = entries_.emplace_back();
  entry.header.record = record_note{.record = record, .promised = status.promised, .floor = status.floor};
  return entry;
}

}  // namespace strew
