#pragma once

// Comparing what a group's drives hold: by column, then by cell, and slice by slice only where those differ.

#include <functional>

#include "storage/repair/segment_plan.hpp"

namespace strew {

/// A drive that holds a column of a group, or should.
struct column_holder {
  drive_id drive{};
  uint8_t index = 0;
};

/// What a group's drives say of one stretch of it: the whole group, or one cell.
class digest_comparison {
public:
  explicit digest_comparison(const group_layout& group) : group_(&group) {}

  /// Takes a `column_digest` or a `cell_digest`.
  template <class Summary>
  void add(const column_holder& holder, const Summary& summary) {
    if (summary.good.count == 0 && summary.corrupt == 0) return;
    const bool in_place = holder.index < group_->drives.size() && group_->drives[holder.index] == holder.drive;
    if (!in_place || summary.corrupt > 0 || group_->strengthening || group_->converting()) differs_ = true;
    if (summary.lowest_k != 0 && (summary.lowest_k != group_->shape.k || summary.highest_k > group_->shape.k))
      differs_ = true;
    if (summary.highest_index_k > group_->weakest_index_k) differs_ = true;
    if (holders_++ == 0) first_ = summary.good;
    if (summary.good.count != first_.count || summary.good.hash != first_.hash) differs_ = true;
  }

  /// How many segments the stretch has, if all are of the group's `complete_class` and can be read.
  /// Nothing if it needs a closer look.
  std::optional<uint64_t> complete_segments() const {
    if (holders_ == 0) return 0;
    if (differs_ || holders_ != group_->readable.count() || holders_ < group_->shape.k) return std::nullopt;
    return first_.count;
  }

private:
  const group_layout* group_;
  digest first_{};
  size_t holders_ = 0;
  bool differs_ = false;
};

/// Several drives each listed at most `limit` entries from the same start. Below the name that this returns, nothing
/// can be missing from any of the pages; if it returns nothing, they are all complete.
template <class Entry, class NameOf>
auto page_end(const std::vector<std::vector<Entry>>& pages, size_t limit, NameOf name_of) {
  std::optional<std::remove_cvref_t<std::invoke_result_t<NameOf, const Entry&>>> end;
  for (const auto& page : pages) {
    if (page.size() < limit) continue;
    const auto& last = std::invoke(name_of, page.back());
    if (!end || last < *end) end = last;
  }
  return end;
}

/// The segments with from <= name < to.
struct segment_interval {
  segment_name from{};
  segment_name to{};
};

struct cell_verdict {
  uint64_t complete_segments = 0;
  /// The cells that need a closer look; neighbours within a bucket are joined.
  std::vector<segment_interval> differing{};
};

/// Compares the cells below `end`, from one page for each holder. Only buckets that are `wanted` count.
cell_verdict compare_cell_pages(const group_layout& group, std::span<const column_holder> holders,
                                const std::vector<std::vector<cell_digest>>& pages, const std::optional<cell_name>& end,
                                const std::function<bool(bucket_id)>& wanted);

}  // namespace strew
