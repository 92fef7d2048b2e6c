#pragma once

#include <map>

#include "storage/drive/log_scanner.hpp"
#include "storage/drive/logged_slice.hpp"

namespace strew {

/// What the entries of a record log add up to.
class record_table {
public:
  /// A lineage and a generation.
  using key = std::pair<uint64_t, uint64_t>;

  struct row {
    record_ref record;
    record_status status;
    std::map<revision, logged_slice> slices;  ///< One for each revision held.
  };

  static key key_of(const record_ref& record) { return {record.lineage, record.generation}; }

  void absorb(const found_entry& entry);
  void mark_damaged(const record_ref& record, const revision& held);

  const row* find(const record_ref& record) const;
  bool released(const record_ref& record) const { return record.generation < released_below(record.lineage); }
  uint64_t released_below(uint64_t lineage) const;

  const std::map<key, row>& rows() const { return rows_; }
  const std::map<uint64_t, uint64_t>& releases() const { return releases_; }
  /// About the size of a log that says no more than this.
  uint64_t live_bytes() const;

private:
  void release(const release_note& note);

  std::map<key, row> rows_;
  std::map<uint64_t, uint64_t> releases_;
  uint64_t row_bytes_ = 0;
};

}  // namespace strew
