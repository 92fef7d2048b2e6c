// A drive's part in records: its promises, floors and slices, in one log.
//
// Why a member never goes back on its word: a change is synced to the log before it shows in the table, and answers
// come from the table. If opening finds that any synced part of the log is gone, the drive cannot know what it
// promised, so it takes a new incarnation, which no record names as a voter.

#include "storage/drive/record_store.hpp"

#include <algorithm>

namespace strew {
namespace {

/// The log is zeroed at least this far ahead, and else for this many more batches. For those that take as long to
/// write as a move of the arm, it would cost more than it saves.
constexpr uint64_t record_zero_ahead = uint64_t{128} << 10U;
constexpr uint64_t batches_zeroed_ahead = 16;
constexpr uint64_t large_record_batch = uint64_t{512} << 10U;
constexpr uint64_t max_loaded_bytes = max_encoded_bytes / 4 * 3;

uint16_t layout_for(const log_entry& entry) {
  return entry.record && entry.record->held && entry.record->held->striped ? striped_layout : 0;
}

}  // namespace

result<> record_store::create(disk_directory& directory, const drive_identity& identity, uint64_t incarnation) {
  TRY(auto log, log_writer::draft(directory, {log_kind::records, 1}, {identity, incarnation}));
  return log.publish();
}

result<> record_store::open(const drive_identity& identity, const std::vector<uint32_t>& logs,
                            uint64_t spare_incarnation) {
  self_ = {identity.drive, spare_incarnation};
  const bool writable = health_.writable().ok();
  if (logs.empty()) return writable ? rewrite({identity, spare_incarnation}, 1) : done{};

  const log_name name{log_kind::records, logs.back()};
  TRY(file_, directory_.open(to_string(name)));
  // A process that died may have left writes in the cache, and a failed sync may have left some only there.
  const auto synced = file_->sync();
  if (writable) TRY_OK(synced);
  const bool durable = synced || !file_->may_have_unwritten();
  TRY(const uint64_t size, file_->size());
  file_->drop_cache(0, size);
  TRY(auto labels, surviving_labels(*file_));
  std::erase_if(labels, [&](const log_label& one) { return one.identity.salt != identity.salt; });
  const auto newest = labels.empty() ? log_label{} : std::ranges::max(labels, {}, &log_label::synced);
  for (const log_label& one : labels) layout_ = std::max(layout_, one.identity.layout);
  const scan_bounds bounds{.salt = file_salt(identity, name), .synced = newest.synced};
  uint64_t batch = 0;
  TRY(const auto found, scan_log(*file_, bounds, [&](const found_entry& entry) {
        table_.absorb(entry);
        layout_ = std::max(layout_, layout_for(entry.header));
        if (std::exchange(batch, entry.header.batch) != entry.header.batch) doubtful_.clear();
        const auto& note = entry.header.record;
        if (!durable && batch >= bounds.synced && note && note->held) doubtful_.insert(note->record.lineage);
        return done{};
      }));

  const bool forgetful = labels.empty() || found.damaged;
  if (forgetful) health_.count_error();
  if (!forgetful) self_.incarnation = newest.incarnation;
  if (!writable) {
    usage_.file_bytes = size;
    return done{};
  }
  if (forgetful) {
    TRY_OK(rewrite({identity, spare_incarnation}, name.number + 1));
    TRY_OK(directory_.remove(to_string(name)));
  } else {
    log_label label{identity, newest.incarnation, found.end};
    label.identity.layout = std::max(identity.layout, layout_);
    TRY(log_, log_writer::resume(directory_, name, file_, label, labels == std::vector{label, label}));
  }
  for (const uint32_t older : std::span(logs).first(logs.size() - 1)) {
    TRY_OK(directory_.remove(to_string({log_kind::records, older})));
  }
  publish_usage();
  return done{};
}

result<record_store::snapshot> record_store::find(const record_ref& record, uint8_t position) const {
  const std::lock_guard lock(mutex_);
  TRY(const auto* row, row_of(record, position));
  return row == nullptr ? snapshot{} : snapshot{*row, file_};
}

result<record_status> record_store::status(const record_ref& record, uint8_t position) const {
  const std::lock_guard lock(mutex_);
  TRY(const auto* row, row_of(record, position));
  return row == nullptr ? record_status{} : row->status;
}

result<const record_table::row*> record_store::row_of(const record_ref& record, uint8_t position) const {
  // To show such a revision could make it pass for committed; to hide it could undo a commit.
  if (doubtful_.contains(record.lineage)) return fail(errc::unavailable, "the drive cannot sync its last write");
  const auto membership = check_membership(table_, self_, record, position);
  const auto* row = table_.find(record);
  // Recovery reads what an earlier incarnation held by naming the present one. No quorum is ever counted that way.
  const auto held_earlier = [&] {
    auto renamed = row->record;
    if (position < renamed.members.size()) renamed.members[position].incarnation = self_.incarnation;
    return renamed == record;
  };
  if (!membership && !(membership.is(errc::conflict) && held_earlier())) return membership.error();
  return row;
}

std::vector<list_records::entry> record_store::list() const {
  const std::lock_guard lock(mutex_);
  std::vector<list_records::entry> all;
  for (const auto& [key, row] : table_.rows()) {
    const bool damaged = std::ranges::any_of(row.slices, [](const auto& slice) { return slice.second.damaged; });
    all.push_back({row.record, row.status, damaged});
  }
  return all;
}

std::vector<record_ref> record_store::generations(uint64_t lineage) const {
  const std::lock_guard lock(mutex_);
  std::vector<record_ref> found;
  const auto& rows = table_.rows();
  for (auto row = rows.lower_bound({lineage, 0}); row != rows.end() && row->first.first == lineage; ++row) {
    found.push_back(row->second.record);
  }
  return found;
}

record_store::usage record_store::used() const {
  const std::lock_guard lock(mutex_);
  return usage_;
}

record_status record_store::load(const snapshot& record, const revision& base) {
  auto status = record.row.status;
  uint64_t loaded = 0;
  for (size_t i = 0; i < status.held.size(); ++i) {
    // The oldest is the one known to be committed. After it, the newest are the likeliest to be chosen.
    auto* held = &status.held[i == 0 ? 0 : status.held.size() - i];
    const logged_slice& slice = record.row.slices.at(held->revision);
    const uint32_t omitted = held->striped ? slice.shared_with(base) : 0;
    loaded += slice.size - omitted;
    if (loaded > max_loaded_bytes) break;
    if (auto bytes = slice.read(*record.file, record.row.record, omitted)) {
      held->slice = std::move(*bytes);
      held->omitted = omitted;
    } else {
      health_.count_error();
      const std::lock_guard lock(mutex_);
      table_.mark_damaged(record.row.record, held->revision);
    }
  }
  return status;
}

std::vector<result<>> record_store::apply(const std::vector<record_change>& changes, uint64_t most_ahead) {
  // Readers change only the marks of damage, which planning does not look at.
  record_batch batch(table_, self_);
  std::vector<result<>> outcomes;
  outcomes.reserve(changes.size());
  for (const auto& change : changes) {
    auto& outcome = outcomes.emplace_back(room_to_follow(change));
    if (outcome) outcome = check_base(change);
    if (outcome) outcome = batch.add(change);
  }
  const auto written = append(batch.take_entries(), most_ahead);
  if (written) return outcomes;
  std::ranges::replace_if(outcomes, &result<>::ok, written);
  for (const auto& change : changes) {
    const auto* write = std::get_if<write_record>(&change);
    if (write != nullptr && written.is(errc::full)) {
      refused_bytes_[write->record.lineage] = write->value.omitted + write->value.slice.size();
    }
  }
  return outcomes;
}

/// Nothing is built on a slice that is known to be damaged. The whole one that comes instead mends it.
result<> record_store::check_base(const record_change& change) const {
  const auto* write = std::get_if<write_record>(&change);
  if (write == nullptr || write->value.omitted == 0) return done{};
  const std::lock_guard lock(mutex_);
  const auto* row = table_.find(write->record);
  if (row != nullptr && row->slices.contains(write->base) && row->slices.at(write->base).damaged) return lacks_base();
  return done{};
}

/// Refuses a fence while there is no room for the write that would follow it. Takeover after takeover would otherwise
/// fail halfway, and pile up revisions on the members that do have room.
result<> record_store::room_to_follow(const record_change& change) {
  const auto* fence = std::get_if<fence_record>(&change);
  const auto refused = fence == nullptr ? refused_bytes_.end() : refused_bytes_.find(fence->record.lineage);
  if (refused == refused_bytes_.end()) return done{};
  TRY(const auto space, directory_.space());
  const uint64_t needed = round_to_page(refused->second) + (2 * page_bytes);
  if (space.free_bytes < needed) return fail(errc::full, "the drive has no room for the record");
  refused_bytes_.erase(refused);
  return done{};
}

result<> record_store::append(std::vector<new_entry> entries, uint64_t most_ahead) {
  TRY_OK(health_.writable());
  if (entries.empty()) return done{};
  uint64_t bytes = 0;
  for (const auto& entry : entries) {
    bytes += entry.payload.bytes.size();
    layout_ = std::max(layout_, layout_for(entry.header));
  }
  if (const auto raised = log_->raise_layout(layout_); !raised) return health_.write_failed(raised.error());
  const uint64_t ahead = std::max(record_zero_ahead, std::min(bytes * batches_zeroed_ahead, most_ahead));
  auto spans = log_->append(entries, 0, bytes < large_record_batch && bytes * 8 <= ahead ? ahead : 0);
  if (spans.is(errc::full) && outworn_ && drop_outworn()) spans = log_->append(entries, 0);
  if (!spans) return health_.write_failed(spans.error());
  {
    const std::lock_guard lock(mutex_);
    for (size_t i = 0; i < entries.size(); ++i) table_.absorb({std::move(entries[i].header), (*spans)[i]});
  }
  publish_usage();
  return done{};
}

result<> record_store::tend() {
  if (!log_) return done{};
  auto outcome = log_->check();
  // Also for a file that was cut short: its labels then make the next opening see the loss.
  if (log_->labels_lag() && health_.now().read_only.empty()) {
    auto refreshed = log_->refresh_label();
    if (outcome) outcome = std::move(refreshed);
  }
  publish_usage();
  if (!outcome) return health_.write_failed(outcome.error());
  return done{};
}

record_table record_store::copy_of_table() const {
  const std::lock_guard lock(mutex_);
  return table_;
}

void record_store::publish_usage() {
  const std::lock_guard lock(mutex_);
  const uint64_t file_bytes = log_->file_bytes() + (outworn_ ? outworn_->file_bytes() : 0);
  const uint64_t in_use = std::min(log_->end() + record_zero_ahead, log_->file_bytes());
  usage_ = {file_bytes, log_->end() - std::min(log_->end(), table_.live_bytes()), file_bytes - in_use};
}

}  // namespace strew
