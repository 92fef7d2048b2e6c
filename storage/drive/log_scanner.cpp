#include "storage/drive/log_scanner.hpp"

#include <cstring>
#include <set>

#include "storage/drive/log_file.hpp"

namespace strew {
namespace {

/// Reads a file forwards, and finds its headers.
class header_finder {
public:
  header_finder(disk_file& file, uint64_t size, uint64_t salt) : file_(file), size_(size), salt_(salt) {}

  /// The first entry at or after `offset`.
  result<std::optional<found_entry>> next(uint64_t offset) {
    while (offset + header_prefix_bytes <= size_) {
      TRY(const auto bytes, from(offset, header_prefix_bytes));
      const size_t mark = bytes.view().find(header_mark);
      if (mark != 0) {
        offset += mark == std::string_view::npos ? bytes.size() - header_mark.size() + 1 : mark;
        continue;
      }
      if (const auto length = header_length(bytes.view())) {
        TRY(const auto header, from(offset, *length));
        auto entry = decode_header(header, salt_, offset);
        if (entry.is(errc::newer_format)) return entry.error();
        if (entry) return found_entry{*entry, span_of(*entry, offset, *length)};
      }
      ++offset;
    }
    return std::nullopt;
  }

  /// Whether an unreadable page begins in [from, to].
  bool met_bad_page(uint64_t from, uint64_t to) const {
    return bad_pages_.lower_bound(from) != bad_pages_.upper_bound(to);
  }

private:
  static constexpr uint64_t window_bytes = uint64_t{16} << 10U;
  /// More unreadable pages than this are a failing disk, not damage to go past.
  static constexpr unsigned max_bad_pages = 64;

  /// At least `length` bytes from `offset`.
  result<buffer> from(uint64_t offset, size_t length) {
    if (offset < window_at_ || offset + length > window_at_ + window_.size()) {
      window_at_ = offset / page_bytes * page_bytes;
      const uint64_t end = std::max(offset + length, std::min(window_at_ + window_bytes, size_));
      TRY(window_, read_around_bad_pages(window_at_, round_to_page(end) - window_at_));
    }
    return window_.part(offset - window_at_);
  }

  result<buffer> read_around_bad_pages(uint64_t offset, size_t length) {
    auto whole = read_padded(file_, offset, length);
    if (!whole.is(errc::io)) return whole;
    auto bytes = buffer::allocate(length);
    std::memset(bytes.writable(), 0, length);
    for (size_t at = 0; at < length; at += page_bytes) {
      const auto read = file_.read(offset + at, {bytes.writable() + at, page_bytes}, caching::wanted);
      if (read) continue;
      bad_pages_.insert(offset + at);
      if (bad_pages_.size() > max_bad_pages || !is_damage(read.error(), file_)) return read.error();
    }
    return bytes;
  }

  disk_file& file_;
  uint64_t size_;
  uint64_t salt_;
  buffer window_;
  uint64_t window_at_ = 0;
  std::set<uint64_t> bad_pages_;
};

/// The entries found of one batch.
struct found_batch {
  uint64_t start = 0;
  std::vector<found_entry> entries{};
  bool gaps = false;

  uint64_t reached() const { return entries.empty() ? start : end_of(entries.back().span); }
  bool closed() const { return !entries.empty() && entries.back().header.last; }
  /// Whether all is there from its start to `offset`.
  bool whole_up_to(uint64_t offset) const {
    return !gaps && (entries.empty() || closed()) && round_to_page(reached()) >= offset;
  }
};

/// Fails with `corrupt` if one is torn.
result<> check_payloads(disk_file& file, const found_batch& batch) {
  for (const auto& [header, span] : batch.entries) TRY_OK(read_payload(file, span, name_seed(header)));
  return done{};
}

}  // namespace

result<scan_outcome> scan_log(disk_file& file, const scan_bounds& bounds,
                              const std::function<result<>(const found_entry&)>& visit) {
  TRY(const uint64_t size, file.size());
  header_finder finder(file, size, bounds.salt);
  bool damaged = size < bounds.synced;
  found_batch batch{.start = bounds.from};
  while (true) {
    const uint64_t expected = batch.closed() ? round_to_page(batch.reached()) : batch.reached();
    TRY(auto entry, finder.next(expected));
    if (!entry) break;
    if (entry->header.batch > batch.start) {
      // A batch is begun only once all before it is durable.
      damaged = damaged || !batch.whole_up_to(entry->header.batch);
      for (const auto& earlier : batch.entries) TRY_OK(visit(earlier));
      batch = {.start = entry->header.batch};
    }
    batch.gaps = batch.gaps || entry->span.start != batch.reached();
    batch.entries.push_back(std::move(*entry));
  }

  // A bad sector where no label reaches may hide a batch that was acknowledged.
  const uint64_t end = std::max(round_to_page(batch.reached()), bounds.synced);
  damaged = damaged || finder.met_bad_page(std::max(batch.start, bounds.synced), end);
  if (batch.start < bounds.synced) {
    damaged = damaged || !batch.whole_up_to(bounds.synced);
  } else if (!batch.whole_up_to(batch.start)) {
    batch.entries.clear();
  } else if (const auto checked = check_payloads(file, batch); !checked) {
    if (!is_damage(checked.error(), file)) return checked.error();
    damaged = damaged || checked.is(errc::io);
    batch.entries.clear();
  }
  for (const auto& entry : batch.entries) TRY_OK(visit(entry));
  return scan_outcome{.end = std::max(round_to_page(batch.reached()), bounds.synced), .damaged = damaged};
}

}  // namespace strew
