// The part of record_store that replaces its log with a fresh one.
//
// Why a crash loses nothing: the copy is written under a draft's name, which opening ignores. It gets its own name only
// once it is whole and synced, and the old log goes only after that name is durable. Opening takes the highest number.

#include <cstring>

#include "storage/drive/limits.hpp"
#include "storage/drive/record_store.hpp"

namespace strew {
namespace {

/// The slice in one piece, but for its first bytes. One that is damaged becomes zeros that fail their checks.
result<checked_bytes> carry_over(disk_file& file, const record_table::row& row, const revision& held,
                                 uint32_t omitted) {
  const logged_slice& slice = row.slices.at(held);
  for (int attempt = 0; attempt < 2; ++attempt) {
    auto bytes = slice.read(file, row.record, omitted);
    if (bytes) return checked_bytes::of(std::move(*bytes), name_seed(row.record, held));
    if (!is_damage(bytes.error(), file)) return bytes.error();
  }
  const size_t checks = size_t{count_blocks(slice.size - omitted)} * block_check_bytes;
  auto zeros = buffer::allocate(slice.size - omitted + checks);
  std::memset(zeros.writable(), 0, zeros.size());
  return checked_bytes{.bytes = zeros.part(checks), .checks = zeros.part(0, checks)};
}

/// Gathers entries into bounded batches, and builds the table that they make.
class table_copier {
public:
  explicit table_copier(log_writer& draft) : draft_(draft) {}

  result<> add(new_entry entry) {
    bytes_ += entry.payload.bytes.size();
    waiting_.push_back(std::move(entry));
    return bytes_ < compaction_step_bytes && waiting_.size() < max_slices_at_once ? done{} : write();
  }

  result<record_table> finish() {
    if (!waiting_.empty()) TRY_OK(write());
    return std::move(table_);
  }

private:
  result<> write() {
    TRY(const auto spans, draft_.append(waiting_, 0));
    for (size_t i = 0; i < spans.size(); ++i) {
      const auto& [header, payload, wish] = waiting_[i];
      table_.absorb({header, spans[i]});
      if (header.record && header.record->held && !payload.intact(name_seed(header))) {
        table_.mark_damaged(header.record->record, header.record->held->revision);
      }
    }
    waiting_.clear();
    bytes_ = 0;
    return done{};
  }

  log_writer& draft_;
  record_table table_;
  std::vector<new_entry> waiting_;
  uint64_t bytes_ = 0;
};

}  // namespace

result<record_table> record_store::copy_into(log_writer& draft) {
  table_copier copier(draft);
  for (const auto& [lineage, below] : table_.releases()) {
    TRY_OK(copier.add({.header = {.release = release_note{lineage, below}}}));
  }
  for (const auto& [key, row] : table_.rows()) {
    record_note note{.record = row.record, .promised = row.status.promised, .floor = row.status.floor};
    if (row.status.held.empty()) TRY_OK(copier.add({.header = {.record = note}}));
    for (const auto& held : row.status.held) {
      note.base = note.held ? note.held->revision : revision{};
      note.held.emplace(held).omitted = held.striped ? row.slices.at(held.revision).shared_with(note.base) : 0;
      TRY(auto slice, carry_over(*file_, row, held.revision, note.held->omitted));
      TRY_OK(copier.add({{.record = note}, std::move(slice)}));
    }
  }
  return copier.finish();
}

result<log_writer> record_store::begin_draft(log_name name, const log_label& label, bool recycling) {
  // Whoever else has the file may still read a snapshot of a record from it.
  if (recycling && outworn_ && outworn_->file().use_count() == 1 && outworn_->check()) {
    auto draft = log_writer::draft_over(*outworn_, name, label);
    outworn_.reset();
    return draft;
  }
  if (outworn_) TRY_OK(drop_outworn());
  return log_writer::draft(directory_, name, label);
}

result<> record_store::drop_outworn() {
  TRY_OK(directory_.remove(draft_name(to_string({log_kind::records, log_->name().number + 1}))));
  outworn_.reset();
  publish_usage();
  return done{};
}

result<> record_store::rewrite(log_label label, uint32_t number, bool recycling) {
  label.identity.layout = std::max(label.identity.layout, layout_);
  TRY(auto draft, begin_draft({log_kind::records, number}, label, recycling));
  auto table = copy_into(draft);
  if (!table) {
    draft.discard();
    return table.error();
  }
  TRY_OK(draft.publish());
  const auto old = std::exchange(log_, std::move(draft));
  {
    const std::lock_guard lock(mutex_);
    table_ = std::move(*table);
    file_ = log_->file();
  }
  const auto next_draft = draft_name(to_string({log_kind::records, number + 1}));
  if (old && recycling && directory_.rename(to_string(old->name()), next_draft)) outworn_ = old;
  publish_usage();
  if (!old) return done{};
  if (!outworn_) TRY_OK(directory_.remove(to_string(old->name())));
  return directory_.sync();
}

result<> record_store::recycle(uint64_t slack_bytes) {
  if (used().dead_bytes <= std::max(slack_bytes, table_.live_bytes())) return done{};
  TRY_OK(health_.writable());
  const auto outcome = rewrite({log_->label().identity, self_.incarnation}, log_->name().number + 1, true);
  if (!outcome) return health_.write_failed(outcome.error());
  return done{};
}

result<> record_store::compact(uint64_t slack_bytes) {
  if (used().dead_bytes + used().spare_bytes <= std::max(slack_bytes, table_.live_bytes())) return done{};
  return relabel(log_->label().identity);
}

result<> record_store::relabel(const drive_identity& identity) {
  TRY_OK(health_.writable());
  const auto outcome = rewrite({identity, self_.incarnation}, log_->name().number + 1);
  if (!outcome) return health_.write_failed(outcome.error());
  return done{};
}

result<uint32_t> record_store::scrub() {
  if (!log_) return health_.writable().error();
  file_->drop_cache(0, log_->end());
  uint32_t damaged = 0;
  const auto table = copy_of_table();
  for (const auto& [key, row] : table.rows()) {
    for (const auto& held : load({row, file_}).held) {
      damaged += held.slice.size() == row.slices.at(held.revision).size ? 0 : 1;
    }
  }
  const scan_bounds bounds{.salt = file_salt(log_->label().identity, log_->name()), .synced = log_->end()};
  const auto found = scan_log(*file_, bounds, [](const found_entry&) { return done{}; });
  const auto labels = read_labels(*file_);
  if (found && !found->damaged && labels && labels->size() == 2) return damaged;
  health_.count_error();
  TRY_OK(relabel(log_->label().identity));
  return damaged + 1;
}

}  // namespace strew
