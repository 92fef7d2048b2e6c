#include "storage/repair/inventory.hpp"

#include "storage/drive/digest.hpp"

namespace strew {
namespace {

segment_interval range_of(const cell_name& cell) {
  const uint64_t first_stamp = cell.period << cell_period_bits;
  const uint64_t last_stamp = first_stamp | ((uint64_t{1} << cell_period_bits) - 1);
  return {.from = {.blob = {.bucket = cell.bucket, .stamp = first_stamp, .salt = 0}, .number = 0},
          .to = {.blob = {.bucket = cell.bucket, .stamp = last_stamp, .salt = UINT64_MAX}, .number = UINT32_MAX}};
}

}  // namespace

cell_verdict compare_cell_pages(const group_layout& group, std::span<const column_holder> holders,
                                const std::vector<std::vector<cell_digest>>& pages, const std::optional<cell_name>& end,
                                const std::function<bool(bucket_id)>& wanted) {
  std::map<cell_name, digest_comparison> cells;
  for (size_t position = 0; position < pages.size(); ++position) {
    for (const cell_digest& summary : pages[position]) {
      if ((end && summary.cell >= *end) || !wanted(summary.cell.bucket)) continue;
      cells.try_emplace(summary.cell, group).first->second.add(holders[position], summary);
    }
  }
  cell_verdict verdict;
  bool joins = false;
  for (const auto& [cell, comparison] : cells) {
    const auto complete = comparison.complete_segments();
    if (complete) {
      verdict.complete_segments += *complete;
    } else if (joins && verdict.differing.back().to.blob.bucket == cell.bucket) {
      verdict.differing.back().to = range_of(cell).to;
    } else {
      verdict.differing.push_back(range_of(cell));
    }
    joins = !complete;
  }
  return verdict;
}

}  // namespace strew
