#include "storage/drive/record_table.hpp"

#include "storage/record_choice.hpp"
#include "storage/record_member.hpp"

namespace strew {
namespace {

constexpr uint64_t bare_note_bytes = 128;
constexpr uint64_t release_note_bytes = 64;

uint64_t bytes_of(const record_table::row& row) {
  const uint64_t note_bytes = bare_note_bytes + (row.record.members.size() * 2 * sizeof(member));
  uint64_t bytes = 0;
  revision before;
  for (const auto& [held, slice] : row.slices) {
    const uint64_t own = slice.size - slice.shared_with(std::exchange(before, held));
    bytes += note_bytes + own + (uint64_t{count_blocks(own)} * block_check_bytes);
  }
  return std::max(bytes, note_bytes);
}

}  // namespace

void record_table::absorb(const found_entry& entry) {
  if (entry.header.release) release(*entry.header.release);
  if (!entry.header.record) return;
  const auto& note = *entry.header.record;
  if (released(note.record)) return;
  const auto [place, added] = rows_.try_emplace(key_of(note.record));
  auto& changed = place->second;
  if (!added) row_bytes_ -= bytes_of(changed);
  changed.record = note.record;
  promise_epoch(changed.status, note.promised);
  lift_floor(changed.status, note.floor);
  if (note.held) {
    hold_revision(changed.status, *note.held);
    const auto base = changed.slices.find(note.base);
    auto slice = logged_slice::of(*note.held, entry.span, base == changed.slices.end() ? nullptr : &base->second);
    changed.slices[note.held->revision] = std::move(slice);
  }
  std::erase_if(changed.slices, [&](const auto& slice) { return find_held(changed.status, slice.first) == nullptr; });
  row_bytes_ += bytes_of(changed);
}

void record_table::release(const release_note& note) {
  auto& below = releases_[note.lineage];
  below = std::max(below, note.below);
  const auto end = rows_.lower_bound({note.lineage, below});
  for (auto gone = rows_.lower_bound({note.lineage, 0}); gone != end; gone = rows_.erase(gone)) {
    row_bytes_ -= bytes_of(gone->second);
  }
}

void record_table::mark_damaged(const record_ref& record, const revision& held) {
  const auto found = rows_.find(key_of(record));
  if (found == rows_.end()) return;
  const auto slice = found->second.slices.find(held);
  if (slice != found->second.slices.end()) slice->second.damaged = true;
}

const record_table::row* record_table::find(const record_ref& record) const {
  const auto found = rows_.find(key_of(record));
  return found == rows_.end() ? nullptr : &found->second;
}

uint64_t record_table::released_below(uint64_t lineage) const {
  const auto found = releases_.find(lineage);
  return found == releases_.end() ? 0 : found->second;
}

uint64_t record_table::live_bytes() const {
  return labels_bytes + row_bytes_ + (releases_.size() * release_note_bytes);
}

}  // namespace strew
