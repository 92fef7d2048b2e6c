#include "storage/drive/logged_slice.hpp"

#include <algorithm>

namespace strew {

logged_slice logged_slice::of(const held_revision& held, const entry_span& span, const logged_slice* base) {
  logged_slice slice{.size = held.omitted + span.size};
  uint32_t wanted = held.omitted;
  if (wanted > 0 && base != nullptr) {
    slice.damaged = base->damaged;
    for (auto next = base->parts.begin(); next != base->parts.end() && wanted > 0; ++next) {
      part& kept = slice.parts.emplace_back(*next);
      kept.used = std::min(kept.used, wanted);
      wanted -= kept.used;
    }
  }
  if (wanted > 0) return {.size = slice.size, .damaged = true};
  slice.parts.push_back({held.revision, span, span.size});
  return slice;
}

uint32_t logged_slice::shared_with(const revision& other) const {
  uint32_t bytes = 0;
  for (const part& one : parts) {
    bytes += one.used;
    if (one.written_by == other) return bytes;
  }
  return 0;
}

result<buffer> logged_slice::read(disk_file& file, const record_ref& record, uint32_t from) const {
  if (parts.empty()) return fail(errc::corrupt, "the start of a record's slice is lost");
  std::span<const part> wanted = parts;
  for (uint32_t skipped = 0; skipped < from; wanted = wanted.subspan(1)) skipped += wanted.front().used;

  // Parts that lie close together are worth one move of the arm, not one each.
  read_window window(file);
  if (wanted.size() > 1) {
    window.from = wanted.front().span.start;
    const uint64_t length = end_of(wanted.back().span) - window.from;
    if (length <= 2 * (uint64_t{size - from} + (wanted.size() * page_bytes))) {
      if (auto all = read_padded(file, window.from, length)) window.bytes = std::move(*all);
    }
  }
  std::vector<buffer> bytes;
  for (const part& one : wanted) {
    TRY(auto checked, read_payload(window, one.span, name_seed(record, one.written_by), 0, one.used));
    bytes.push_back(std::move(checked));
  }
  return buffer::join(bytes);
}

}  // namespace strew
