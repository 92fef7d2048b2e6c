#include "storage/drive/read_order.hpp"

#include "storage/drive/log_file.hpp"

namespace strew {

uint64_t wanted_range::end() const {
  const uint64_t blocks = count_blocks(uint64_t{offset} + length);
  return std::min(slice.span.payload + (blocks * block_bytes), end_of(slice.span));
}

bool wanted_range::adjoins(const wanted_range& earlier) const {
  // Passing over a gap spares a move. At worst it doubles what an SSD reads.
  const uint64_t gap =
      std::clamp(earlier.end() - earlier.slice.span.start + page_bytes, max_skipped_bytes, read_order::move_bytes);
  // Its checksums lie at its start, so all before the range would be read too.
  return verify == earlier.verify && slice.extent == earlier.slice.extent &&
         slice.span.start >= earlier.slice.span.start && std::max(offset, earlier.offset) <= max_skipped_bytes &&
         slice.span.start <= earlier.end() + gap;
}

void read_order::add(uint64_t number, const wanted_range& wanted, instant now) {
  const position where(wanted.slice.extent, wanted.slice.span.payload + wanted.offset, number);
  by_place_.emplace(where, wanted);
  by_number_.emplace(number, std::pair(where, now));
}

std::vector<uint64_t> read_order::take(uint64_t bytes, instant now) {
  std::vector<uint64_t> taken;
  if (by_place_.empty()) return taken;
  const auto [oldest, since] = by_number_.begin()->second;
  auto next = by_place_.lower_bound(now - since >= deadline ? oldest : arm_);
  if (next == by_place_.end()) next = by_place_.begin();

  std::optional<wanted_range> last;
  for (uint64_t cost = 0; next != by_place_.end(); next = by_place_.erase(next)) {
    const wanted_range& wanted = next->second;
    const bool joins = last && wanted.adjoins(*last);
    if (last && cost >= (joins ? std::max(bytes, move_bytes) : bytes)) break;
    const uint64_t start = std::get<1>(next->first);
    // The first move is made anyway, and a short one costs no more than reading through.
    if (last)
      cost += last->slice.extent == wanted.slice.extent ? std::min(start - std::min(start, last->end()), move_bytes)
                                                        : move_bytes;
    cost += wanted.end() - std::min(start, wanted.end());
    last = wanted;
    arm_ = next->first;
    by_number_.erase(taken.emplace_back(std::get<2>(next->first)));
  }
  return taken;
}

}  // namespace strew
