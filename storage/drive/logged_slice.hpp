#pragma once

#include "storage/drive/log_file.hpp"

namespace strew {

/// Where a revision's slice lies in a record log. It may begin with parts that earlier revisions wrote.
struct logged_slice {
  struct part {
    revision written_by;
    entry_span span;
    uint32_t used = 0;  ///< Of its payload, from the start.
  };

  std::vector<part> parts{};  ///< None if the log has lost some.
  uint32_t size = 0;
  bool damaged = false;

  /// What an entry makes of `base`, which is null unless the log has that.
  static logged_slice of(const held_revision& held, const entry_span& span, const logged_slice* base);

  /// How many bytes at its start are known to be those of that revision's slice.
  uint32_t shared_with(const revision& other) const;

  /// Checked bytes, from the start or from what `shared_with` gave.
  result<buffer> read(disk_file& file, const record_ref& record, uint32_t from = 0) const;
};

}  // namespace strew
