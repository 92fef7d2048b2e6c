// Appends to an extent or a record log.
//
// Why what was acknowledged stays: each batch begins on a new page and is synced before `append` returns, so a torn
// write can harm only the batch that nobody was told of. The two labels, written in turn, say how far the file was
// synced, which tells later damage from a torn tail. After a failed sync the disk's state is unknown, so none is tried
// again.

#include <fmt/core.h>

#include <algorithm>
#include <cstring>

#include "storage/drive/log_file.hpp"

namespace strew {
namespace {

/// A payload this large, if aligned in memory, is aligned in the file too, and goes to the disk uncopied.
constexpr size_t min_aligned_payload = size_t{128} << 10U;

/// The bytes of a batch, as runs of whole pages.
class batch_bytes {
public:
  /// Both take offsets within the batch, in rising order. The gaps are zeros.
  void copy(uint64_t offset, buffer bytes) {
    if (!bytes.empty()) runs_.push_back({offset, std::move(bytes), false});
  }
  void share(uint64_t offset, buffer pages) {
    shared_bytes_ += pages.size();
    runs_.push_back({offset, std::move(pages), true});
  }

  std::vector<buffer> finish(uint64_t size) const {
    auto staging = buffer::allocate(std::max<size_t>(size - shared_bytes_, buffer::pooled_bytes));
    std::vector<buffer> parts;
    size_t run = 0;
    size_t filled = 0;
    uint64_t reached = 0;
    for (const auto& one : runs_) {
      std::memset(staging.writable() + filled, 0, one.offset - reached);
      filled += one.offset - reached;
      reached = one.offset + one.bytes.size();
      if (one.shared) {
        parts.push_back(staging.part(run, filled - run));
        parts.push_back(one.bytes);
        run = filled;
      } else {
        std::memcpy(staging.writable() + filled, one.bytes.data(), one.bytes.size());
        filled += one.bytes.size();
      }
    }
    std::memset(staging.writable() + filled, 0, size - reached);
    filled += size - reached;
    if (filled > run) parts.push_back(staging.part(run, filled - run));
    return parts;
  }

private:
  struct run_of_bytes {
    uint64_t offset;
    buffer bytes;
    bool shared;
  };

  std::vector<run_of_bytes> runs_;
  uint64_t shared_bytes_ = 0;
};

std::vector<buffer> with_zeros(std::vector<buffer> parts, uint64_t count) {
  static const buffer zeros = [] {
    auto made = buffer::allocate(size_t{128} << 10U);
    std::memset(made.writable(), 0, made.size());
    return made;
  }();
  for (; count > 0; count -= parts.back().size()) parts.push_back(zeros.part(0, count));
  return parts;
}

std::vector<entry_span> lay_out(std::vector<new_entry>& entries, uint64_t salt, uint64_t start, batch_bytes& into) {
  std::vector<entry_span> spans;
  for (auto& [header, payload, wish] : entries) {
    const uint64_t offset = spans.empty() ? start : end_of(spans.back());
    header.batch = start;
    header.last = spans.size() + 1 == entries.size();
    header.size = static_cast<uint32_t>(payload.bytes.size());
    header.aligned =
        header.size >= min_aligned_payload && reinterpret_cast<uintptr_t>(payload.bytes.data()) % page_bytes == 0;
    auto encoded = encode_header(header, salt, offset);
    const auto& span = spans.emplace_back(span_of(header, offset, encoded.size()));
    const size_t whole_pages = header.aligned ? header.size / page_bytes * page_bytes : 0;
    into.copy(offset - start, std::move(encoded));
    into.copy(span.checks - start, payload.checks);
    if (whole_pages > 0) into.share(span.payload - start, payload.bytes.part(0, whole_pages));
    into.copy(span.payload + whole_pages - start, payload.bytes.part(whole_pages));
  }
  return spans;
}

uint64_t synced_by_label(disk_file& file, unsigned which) {
  const auto page = read_padded(file, which * page_bytes, page_bytes);
  const auto label = decode_label(page ? *page : buffer());
  return label ? label->synced : 0;
}

/// For a failure after which the state of the disk is unknown, whatever its cause.
result<> beyond_retry(const result<>& outcome) {
  if (outcome) return done{};
  return fail(errc::io, outcome.error().message);
}

}  // namespace

log_writer::log_writer(disk_directory& directory, log_name name, std::shared_ptr<disk_file> file,
                       const log_label& label)
    : directory_(&directory), name_(name), file_(std::move(file)), label_(label), file_bytes_(label.synced) {}

result<log_writer> log_writer::draft(disk_directory& directory, log_name name, const log_label& label) {
  if (!directory.in_place()) return fail(errc::wrong_drive, "the drive's directory was removed or replaced");
  TRY(auto file, directory.create(draft_name(to_string(name))));
  log_writer writer(directory, name, std::move(file), label);
  writer.label_.synced = labels_bytes;
  writer.file_bytes_ = 0;
  return writer;
}

log_writer log_writer::draft_over(const log_writer& outworn, log_name name, const log_label& label) {
  log_writer writer(*outworn.directory_, name, outworn.file_, label);
  writer.label_.synced = labels_bytes;
  writer.file_bytes_ = outworn.file_bytes_;
  return writer;
}

result<log_writer> log_writer::resume(disk_directory& directory, log_name name, std::shared_ptr<disk_file> file,
                                      const log_label& label, bool labelled) {
  TRY(const uint64_t size, file->size());
  if (size != label.synced) {
    TRY_OK(file->truncate(label.synced));
    TRY_OK(file->sync());
  }
  log_writer writer(directory, name, std::move(file), label);
  writer.published_ = true;
  writer.fresh_labels_ = labelled ? 2 : 0;
  // The label that says less is the first to be risked.
  writer.next_label_ = synced_by_label(*writer.file_, 0) > synced_by_label(*writer.file_, 1) ? 1 : 0;
  return writer;
}

result<> log_writer::publish() {
  const auto page = encode_label(label_);
  const std::array pages{page, page};
  auto written = file_->write(0, pages, caching::needless);
  if (written) written = file_->sync();
  if (!written) {
    discard();
    return written;
  }
  TRY_OK(beyond_retry(directory_->rename(draft_name(to_string(name_)), to_string(name_))));
  TRY_OK(beyond_retry(directory_->sync()));
  file_bytes_ = std::max(file_bytes_, labels_bytes);
  published_ = true;
  fresh_labels_ = 2;
  // The next opening will take this file for the newest, so whatever goes wrong, no older one may be written on.
  const auto checked = check();
  return checked.is(errc::wrong_drive) ? checked : beyond_retry(checked);
}

void log_writer::discard() {
  std::ignore = directory_->remove(draft_name(to_string(name_)));  // or else the next opening does
}

result<std::vector<entry_span>> log_writer::append(std::vector<new_entry> entries, uint64_t must_leave,
                                                   uint64_t zero_ahead) {
  INVARIANT(!entries.empty());
  TRY_OK(check());
  const auto size_of = [](const new_entry& entry) { return entry.payload.bytes.size(); };
  const caching wish = std::ranges::max_element(entries, {}, size_of)->wish;
  batch_bytes bytes;
  auto spans = lay_out(entries, file_salt(label_.identity, name_), end(), bytes);
  const uint64_t new_end = round_to_page(end_of(spans.back()));
  uint64_t written_end = new_end + (new_end > file_bytes_ ? zero_ahead : 0);
  const auto parts = bytes.finish(new_end - end());
  auto written = write_batch(with_zeros(parts, written_end - new_end), must_leave, wish);
  if (written.is(errc::full) && written_end > new_end) {
    written_end = new_end;
    written = write_batch(parts, must_leave, wish);
  }
  TRY_OK(written);
  file_bytes_ = std::max(file_bytes_, written_end);
  label_.synced = new_end;
  fresh_labels_ = 0;
  TRY_OK(check());
  return spans;
}

result<> log_writer::write_batch(std::span<const buffer> parts, uint64_t must_leave, caching wish) {
  auto outcome = file_->write(end(), parts, wish);
  if (outcome && must_leave > 0) {
    // Checked after the write, because other drives may be taking from the same file system.
    TRY(const auto space, directory_->space());
    if (space.free_bytes < must_leave) outcome = fail(errc::full, "only the drive's reserve is left");
  }
  if (outcome && published_) outcome = file_->sync();  // `publish` syncs a file that is not yet in use
  if (outcome.is(errc::full) || outcome.is(errc::overloaded)) return take_back(outcome.error());
  return outcome;
}

result<> log_writer::take_back(error why) {
  TRY_OK(beyond_retry(file_->truncate(end())));
  TRY_OK(beyond_retry(file_->sync()));
  file_bytes_ = end();
  return why;
}

result<> log_writer::disown_unsynced() {
  TRY_OK(check());  // one that was cut short must not be made to look whole
  TRY_OK(file_->truncate(end()));
  file_bytes_ = end();
  TRY_OK(file_->sync());
  // The label whose turn it is may be the one that failed, so the other is risked only after it.
  for (fresh_labels_ = 0; labels_lag();) TRY_OK(refresh_label());
  return done{};
}

result<> log_writer::refresh_label() {
  const std::array page{encode_label(label_)};
  TRY_OK(file_->write(next_label_ * page_bytes, page, caching::needless));
  TRY_OK(file_->sync());
  next_label_ ^= 1U;
  ++fresh_labels_;
  return done{};
}

result<> log_writer::raise_layout(uint16_t layout) {
  if (label_.identity.layout >= layout) return done{};
  const uint16_t before = std::exchange(label_.identity.layout, layout);
  result<> outcome = done{};
  for (fresh_labels_ = 0; outcome && labels_lag();) outcome = refresh_label();
  if (!outcome) label_.identity.layout = before;
  return outcome;
}

result<> log_writer::check() const {
  if (!directory_->in_place()) return fail(errc::wrong_drive, "the drive's directory was removed or replaced");
  const auto size = file_->size();
  if (!size && !size.is(errc::not_found)) return size.error();
  if (size && *size >= file_bytes_) return done{};
  return fail(errc::wrong_drive, fmt::format("{} was removed or cut short", to_string(name_)));
}

}  // namespace strew
