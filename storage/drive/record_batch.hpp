#pragma once

#include <variant>

#include "messages/unit.hpp"
#include "storage/drive/log_file.hpp"
#include "storage/drive/record_table.hpp"

namespace strew {

using record_change = std::variant<fence_record, write_record, raise_floor, release_record>;

/// Fails unless `self` is the member at `position` of a record that is not released.
result<> check_membership(const record_table& table, const member& self, const record_ref& record, uint8_t position);

/// Asks the writer for the whole slice.
error lacks_base();

/// Turns requests into the entries that carry them out, by the member's rules. The table is not changed.
class record_batch {
public:
  record_batch(const record_table& table, member self) : table_(table), self_(self) {}

  /// Succeeds also where the rules change nothing, as for a lower epoch.
  result<> add(const record_change& change);
  std::vector<new_entry> take_entries() { return std::move(entries_); }

private:
  result<> plan(const fence_record& request);
  result<> plan(const write_record& request);
  result<> plan(const raise_floor& request);
  result<> plan(const release_record& request);

  result<record_status*> status_of(const record_ref& record, uint8_t position);
  new_entry& note(const record_ref& record, const record_status& status);

  const record_table& table_;
  member self_;
  std::map<record_table::key, record_status> planned_;
  std::vector<new_entry> entries_;
};

}  // namespace strew
