// A whole drive: the input says what to store on it, and how to harm its files while it is closed. It must open again,
// never give wrong bytes, and never keep its vote in a record of which it has forgotten something.

#include "codec/checksum.hpp"
#include "storage/drive/drive_store.hpp"
#include "tests/fuzz/fuzz.hpp"
#include "tests/support/fake_disk.hpp"

using namespace strew;

namespace {

constexpr drive_identity fuzzed_identity{drive_layout, drive_id{11}, cluster_id{22}, 0x5a17};
constexpr uint64_t slice_names = 6;
constexpr size_t max_drive_steps = 24;

buffer bytes_numbered(uint64_t number) {
  std::string bytes(1 + (number % slice_names * 1700), static_cast<char>(number));
  for (size_t at = 0; at < bytes.size(); at += 500) bytes[at] = static_cast<char>(mix(number + at));
  return buffer::copy_of(bytes);
}

slice_key key_numbered(uint64_t number) {
  return {.column = {static_cast<group_id>(number % 2), 3}, .segment = {.blob = {bucket_id{7}, number, 0}}, .k = 4};
}

/// The input, a byte at a time, and then zeros.
struct fuzzed_choices {
  std::string_view left;

  size_t below(size_t count) { return left.empty() ? 0 : static_cast<uint8_t>(take(1).front()) % count; }
  std::string take(size_t size) {
    std::string taken(left.substr(0, size));
    left.remove_prefix(taken.size());
    return taken;
  }
};

class fuzzed_drive {
public:
  explicit fuzzed_drive(fuzzed_choices& input) : input_(input) {
    disks_.mount("drive", disk_);
    auto examined = examine_drive(disks_, "drive");
    INVARIANT(examined && drive_store::format(*examined, fuzzed_identity, spare_incarnation_));
    drive_ = std::move(*drive_store::open(std::move(*examined), ++spare_incarnation_));
  }

  /// False once the drive is harmed beyond knowing.
  bool step() {
    const auto number = input_.below(slice_names);
    switch (input_.below(6)) {
      case 0:
        put(number);
        return true;
      case 1:
        INVARIANT(drive_->slices().apply({remove_slices{.keys = {key_numbered(number)}}}).front());
        stored_.erase(number);
        return true;
      case 2:
        write_revision(number % 2 == 0);
        return true;
      case 3:
        INVARIANT(drive_->slices().compact(true) && drive_->records().compact(0));
        return true;
      case 4:
        return reopen(false);
      default:
        return reopen(true);
    }
  }

  void check() {
    for (uint64_t number = 0; number < slice_names; ++number) {
      const auto place = drive_->slices().locate(key_numbered(number));
      const auto read = place ? drive_->slices().read(std::array{wanted_range{*place}}).front() : place.error();
      const bool readable = read && read->bytes;
      if (readable) INVARIANT(*read->bytes == bytes_numbered(number));
      if (!harmed_) INVARIANT(readable == stored_.contains(number));
    }
    const auto found = drive_->records().find(record(), 0);
    INVARIANT(found);
    const auto status = drive_->records().load(*found);
    if (sequence_ > 0) INVARIANT(!status.held.empty() && status.held.back().revision.sequence == sequence_);
    for (const auto& held : status.held) {
      INVARIANT(held.slice == bytes_numbered(held.revision.sequence) || (harmed_ && held.slice.empty()));
    }
  }

private:
  /// Each incarnation votes in a record of its own.
  record_ref record() {
    const uint64_t incarnation = drive_->records().incarnation();
    return {incarnation, 1, {{fuzzed_identity.drive, incarnation}, {drive_id{12}, 1}, {drive_id{13}, 1}}, 1, 1};
  }

  void put(uint64_t number) {
    const put_slice request{fuzzed_identity.drive, {.key = key_numbered(number), .m = 2}, bytes_numbered(number)};
    INVARIANT(drive_->slices().apply({request}).front());
    stored_.insert(number);
  }

  void write_revision(bool raise_floor) {
    const revision floor{{1, 1}, raise_floor ? sequence_ : 0};
    const auto bytes = bytes_numbered(++sequence_);
    const held_revision value{{{1, 1}, sequence_}, static_cast<uint32_t>(bytes.size()), crc32c(bytes.view()), bytes};
    INVARIANT(drive_->records().apply({write_record{record(), 0, value, floor}}).front());
  }

  /// Harm follows only a clean stop: after a crash, decay in the last batch looks like a torn write.
  bool reopen(bool with_harm) {
    const uint64_t incarnation = drive_->records().incarnation();
    if (with_harm) drive_->settle();
    drive_.reset();
    if (!with_harm) disk_->cut_power();
    for (size_t left = with_harm ? input_.below(5) : 0; left > 0; --left) harm();
    if (input_.below(2) == 1) disk_->erase(index_name);
    auto examined = examine_drive(disks_, "drive");
    INVARIANT(examined);
    if (harmed_ && !examined->identity) return false;
    INVARIANT(examined->identity == fuzzed_identity);
    auto opened = drive_store::open(std::move(*examined), ++spare_incarnation_);
    INVARIANT(opened);
    drive_ = std::move(*opened);
    if (drive_->records().incarnation() != incarnation) {
      INVARIANT(with_harm && harmed_);
      sequence_ = 0;
    }
    check();
    return true;
  }

  void harm() {
    const auto names = disk_->names();
    if (names.empty()) return;
    harmed_ = true;
    const auto& name = names[input_.below(names.size())];
    const std::string bytes = disk_->file(name).cached;
    // Headers begin on pages, so most harm should fall near the start of one.
    const auto place = [&] {
      const auto page = input_.below(std::min<size_t>(bytes.size() / page_bytes, 31) + 1);
      const size_t step = input_.below(2) == 0 ? 1 : page_bytes / 256;
      const size_t within = step * input_.below(256);
      return std::min(bytes.size(), (page * page_bytes) + within);
    };
    const size_t offset = place();
    const auto overwrite = [&](const std::string& with) {
      if (name == index_name) return disk_->rot(name, 0);
      disk_->add_file(name, std::string(bytes).replace(offset, with.size(), with));
    };
    switch (input_.below(5)) {
      case 0:
        return overwrite(input_.take(input_.below(64)));
      case 1:
        return overwrite(std::string(page_bytes, '\0'));
      case 2:
        return overwrite(bytes.substr(place(), page_bytes));
      case 3:
        return disk_->shorten(name, offset);
      default:
        return disk_->erase(name);
    }
  }

  fuzzed_choices& input_;
  test::fake_file_system disks_{1};
  std::shared_ptr<test::fake_disk> disk_ = std::make_shared<test::fake_disk>(1, uint64_t{8} << 20U);
  std::unique_ptr<drive_store> drive_;
  uint64_t spare_incarnation_ = 1;
  uint64_t sequence_ = 0;  ///< Of the last revision that this incarnation took.
  std::set<uint64_t> stored_;
  bool harmed_ = false;
};

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const uint8_t* data, size_t size) {
  fuzzed_choices input{test::as_text(data, size)};
  fuzzed_drive drive(input);
  for (size_t steps = 0; steps < max_drive_steps && !input.left.empty(); ++steps) {
    if (!drive.step()) return 0;
  }
  drive.check();
  return 0;
}
