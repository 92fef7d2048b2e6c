#pragma once

// Reading and appending to one file of either log: an extent, or the record log.
//
// A write that fails with `full` or `overloaded` leaves the file as it was. `wrong_drive` means that the file or its
// directory was removed, replaced or shortened behind Strew's back. After any other failure, write no more
// until `disown_unsynced` has succeeded.

#include "storage/drive/entry_format.hpp"
#include "storage/drive/file_system.hpp"

namespace strew {

/// The range, with zeros for what lies past the end of the file.
result<buffer> read_padded(disk_file& file, uint64_t offset, size_t length, caching wish = caching::wanted);

/// Whether a read failed for what is at that spot, and not because the disk for now reads nothing at all.
bool is_damage(const error& failure, disk_file& file);

/// The intact ones of a file's two labels. Fails if one is of a newer format, or if none is intact and one is
/// unreadable.
result<std::vector<log_label>> read_labels(disk_file& file);
/// The same, for a file that is known to be the drive's: a bad sector then only costs its label.
result<std::vector<log_label>> surviving_labels(disk_file& file);

/// Reading this much that is not wanted costs less than a second read.
constexpr uint64_t max_skipped_bytes = uint64_t{128} << 10U;

/// A file, of which one stretch may have been read ahead for several neighbours.
struct read_window {
  // NOLINTNEXTLINE(google-explicit-constructor)
  read_window(disk_file& whole, caching for_reads = caching::wanted) : file(&whole), wish(for_reads) {}
  /// Like `read_padded`.
  result<buffer> read(uint64_t offset, size_t length) const;

  disk_file* file;
  caching wish;
  uint64_t from = 0;
  buffer bytes{};
};

/// The blocks that cover a range of a payload, not yet checked.
result<checked_bytes> read_blocks(const read_window& file, const entry_span& span, uint32_t offset, uint32_t length);

/// A range of a payload, cut to its end, or `corrupt`.
result<buffer> read_payload(const read_window& file, const entry_span& span, uint32_t seed, uint32_t offset = 0,
                            uint32_t length = UINT32_MAX);

/// The same range, if it is intact and in the system's cache.
std::optional<buffer> read_cached_payload(disk_file& file, const entry_span& span, uint32_t seed, uint32_t offset,
                                          uint32_t length);

/// An entry to append. The writer fills in the header's `batch`, `last`, `size` and `aligned`.
struct new_entry {
  log_entry header{};
  checked_bytes payload{};
  caching wish = caching::needless;  ///< A batch follows its largest entry.
};

/// The end of a log file. One thread at a time may use it; others may read what it has appended.
class log_writer {
public:
  /// Begins a file under its draft name. Nothing appended is durable until `publish`.
  static result<log_writer> draft(disk_directory& directory, log_name name, const log_label& label);
  /// The same, over an outworn log that has been given that draft name. Its old entries are bound to its old name,
  /// so they do not pass for new ones.
  static log_writer draft_over(const log_writer& outworn, log_name name, const log_label& label);
  /// Goes on with a file that is durable up to `label.synced`, and cuts off whatever follows.
  /// `labelled` says that both of its labels already read so.
  static result<log_writer> resume(disk_directory& directory, log_name name, std::shared_ptr<disk_file> file,
                                   const log_label& label, bool labelled);

  /// Makes a draft durable under its real name, all at once.
  result<> publish();
  /// Gives up a draft.
  void discard();

  /// Writes one batch and syncs it. Fails with `full` if that would leave fewer than `must_leave` bytes free.
  /// If the batch outgrows the file, `zero_ahead` more bytes are written: overwriting syncs faster than growing.
  result<std::vector<entry_span>> append(std::vector<new_entry> entries, uint64_t must_leave, uint64_t zero_ahead = 0);

  /// After a failed write or sync: cuts off all that follows the last good sync, and writes both labels again. The
  /// system may go on showing, and call synced, what the disk never got.
  result<> disown_unsynced();

  /// Whether a label still tells of an earlier end.
  bool labels_lag() const { return fresh_labels_ < 2; }
  /// Brings one label up to date. They take turns, so that a power cut spares one.
  result<> refresh_label();
  /// Has both labels state at least this layout, so that older releases leave the file alone.
  result<> raise_layout(uint16_t layout);
  /// Whether the file is still there, and whole.
  result<> check() const;

  const std::shared_ptr<disk_file>& file() const { return file_; }
  log_name name() const { return name_; }
  const log_label& label() const { return label_; }
  uint64_t end() const { return label_.synced; }
  uint64_t file_bytes() const { return file_bytes_; }

private:
  log_writer(disk_directory& directory, log_name name, std::shared_ptr<disk_file> file, const log_label& label);

  result<> write_batch(std::span<const buffer> parts, uint64_t must_leave, caching wish);
  result<> take_back(error why);

  disk_directory* directory_;
  log_name name_;
  std::shared_ptr<disk_file> file_;
  log_label label_;
  uint64_t file_bytes_;
  bool published_ = false;
  unsigned fresh_labels_ = 0;
  unsigned next_label_ = 0;
};

}  // namespace strew
