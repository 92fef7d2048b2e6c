#include "tests/simulation/faults/damage.hpp"

#include <algorithm>

#include "storage/drive/entry_format.hpp"

namespace strew::test {
namespace {

/// How much of a file may decay. The last batch of a record log is spared until both labels cover it, since decay
/// there followed by a crash looks like a torn write: see docs/guarantees.md.
uint64_t exposed_bytes(const std::string& name, const fake_file& file) {
  if (!name.starts_with("records")) return file.cached.size();
  uint64_t covered = file.cached.size();
  for (uint64_t offset = 0; offset < labels_bytes && offset < file.durable.size(); offset += page_bytes) {
    const auto label = decode_label(buffer::copy_of(std::string_view(file.durable).substr(offset, page_bytes)));
    covered = std::min(covered, label ? label->synced : 0);
  }
  return covered;
}

void rot_file(stage shared, fake_disk& disk, const std::string& name) {
  const uint64_t exposed = exposed_bytes(name, disk.file(name));
  if (name == index_name) disk.rot(name, 0);
  for (uint64_t spots = exposed == 0 ? 0 : 1 + shared.below(8); spots > 0; --spots) {
    // Headers lie at the start of pages, and most of a small batch's page is padding.
    uint64_t offset = shared.below(exposed);
    if (shared.one_in(2)) offset = (offset / page_bytes * page_bytes) + shared.below(300);
    if (offset < exposed) disk.rot(name, offset, std::min(1 + shared.below(20), exposed - offset));
  }
}

}  // namespace

std::shared_ptr<fake_disk> damage_drive(stage shared, std::shared_ptr<fake_disk> victim) {
  const auto& mounted = shared.cluster.disks.disks();
  const auto place = std::ranges::find_if(mounted, [&](const auto& one) { return one.second == victim; });
  const auto names = victim->names();
  if (place == mounted.end() || names.empty() || names.back() == "not a drive") return victim;
  const std::string path = place->first;
  const auto name = shared.any_of(names);
  const uint64_t exposed = exposed_bytes(name, victim->file(name));
  const uint64_t choice = shared.below(8);
  if (choice < 2) {
    shared.note("damage: drive replaced", path);
    shared.cluster.replace_drive(path);
  } else if (choice < 5) {
    shared.note("damage: bit rot in every file", path);
    for (const auto& each : names) rot_file(shared, *victim, each);
  } else if (choice == 5) {
    shared.note("damage: file removed", path + "/" + name);
    victim->erase(name);
  } else if (choice == 6 && exposed > labels_bytes) {
    shared.note("damage: file cut short", path + "/" + name);
    victim->shorten(name, shared.below(exposed));
  } else if (exposed > labels_bytes) {
    shared.note("damage: bad sector", path + "/" + name);
    victim->file(name).bad_pages.insert(shared.below(exposed) / page_bytes);
  }
  return shared.cluster.disks.at(path);
}

}  // namespace strew::test
