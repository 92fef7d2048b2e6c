#include "actors/startup/mount_notes.hpp"

#include <fmt/core.h>
#include <pwd.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <boost/filesystem/operations.hpp>
#include <nlohmann/json.hpp>

#include "actors/config/keys.hpp"
#include "actors/os/files.hpp"
#include "codec/checksum.hpp"
#include "storage/drive/posix_mounts.hpp"

namespace strew {
namespace {

/// Beyond this, the drives noted longest ago are forgotten. A note then still fits a small file.
constexpr size_t max_noted_drives = 200;

/// One file for each mount.
struct mount_note {
  std::string mount{};
  bool whole = false;  ///< A file system of its own. A sandbox may bind a plain directory to the same place.
  std::vector<std::string> drives{};

  bool operator==(const mount_note&) const = default;
  bool mounted() const { return mount_at(mount) >= (whole ? mount_kind::whole : mount_kind::bound); }
};

std::string note_file(const std::string& folder, const std::string& mount) {
  return fmt::format("{}/mount-{:016x}.json", folder, hash64(mount));
}

/// A note that is missing, damaged or of a later version names no drives.
mount_note read_note(const std::string& file) {
  const auto text = read_text_file(file);
  try {
    const auto stored = nlohmann::json::parse(text ? *text : "");
    if (stored.at("version") != 1) return {};
    return {stored.at("mount").get<std::string>(), stored.at("whole").get<bool>(),
            stored.at("drives").get<std::vector<std::string>>()};
  } catch (const nlohmann::json::exception&) {
    return {};
  }
}

result<> write_note(const std::string& folder, const mount_note& note) {
  const auto file = note_file(folder, note.mount);
  if (note.drives.empty()) {
    ::unlink(file.c_str());
    return done{};
  }
  const nlohmann::json stored{{"version", 1}, {"mount", note.mount}, {"whole", note.whole}, {"drives", note.drives}};
  return replace_file(file, stored.dump(2, ' ', false, nlohmann::json::error_handler_t::replace) + "\n", 0600);
}

/// The notes that name the drive, of mounts that are not there.
std::vector<mount_note> missing_mounts(const std::string& folder, const std::string& drive) {
  std::vector<mount_note> missing;
  boost::system::error_code failure;
  for (boost::filesystem::directory_iterator next(folder, failure), end; !failure && next != end;
       next.increment(failure)) {
    if (next->path().extension() != ".json") continue;
    auto note = read_note(next->path().string());
    if (std::ranges::count(note.drives, drive) > 0 && !note.mounted()) missing.push_back(std::move(note));
  }
  return missing;
}

}  // namespace

std::string default_notes_folder() {
  if (const auto state = environment("XDG_STATE_HOME"); state.starts_with('/')) return state + "/strew";
  auto home = environment("HOME");
  passwd entry{};
  passwd* found = nullptr;
  std::array<char, 4096> strings{};
  if (home.empty() && ::getpwuid_r(::geteuid(), &entry, strings.data(), strings.size(), &found) == 0 &&
      found != nullptr) {
    home = entry.pw_dir;
  }
  return home.starts_with('/') ? home + "/.local/state/strew" : "";
}

result<> note_mounts(const std::string& notes_folder, const std::vector<std::string>& drives) {
  for (const auto& drive : drives) {
    const auto mount = mount_of(drive).path;
    if (mount.empty() || mount == "/") continue;
    if (notes_folder.empty()) return fail(errc::not_found, "this user has no home");
    if (mount == mount_of(notes_folder).path) continue;
    const auto before = read_note(note_file(notes_folder, mount));
    auto note = before;
    note.mount = mount;
    note.whole = note.whole || mount_at(mount) == mount_kind::whole;
    if (std::ranges::count(note.drives, drive) == 0) note.drives.push_back(drive);
    if (note.drives.size() > max_noted_drives) note.drives.erase(note.drives.begin());
    if (note != before) TRY_OK(write_note(notes_folder, note));
  }
  return done{};
}

result<> check_mounts(const std::string& notes_folder, const std::vector<std::string>& drives) {
  std::string why;
  std::string files;
  for (const auto& drive : drives) {
    for (const auto& note : missing_mounts(notes_folder, drive)) {
      if (why.empty()) why = fmt::format("drive {} is on the disk at {}, which is not mounted", drive, note.mount);
      const auto file = " " + note_file(notes_folder, note.mount);
      if (files.find(file) == std::string::npos) files += file;
    }
  }
  if (why.empty()) return done{};
  return fail(errc::not_found, fmt::format("{}; mount the disks and start again, or, to make a new, empty store "
                                           "without them, remove{}",
                                           why, files));
}

void forget_old_mounts(const std::string& notes_folder, const std::string& drive) {
  for (auto& note : missing_mounts(notes_folder, drive)) {
    std::erase(note.drives, drive);
    std::ignore = write_note(notes_folder, note);  // it is tried again at the next start
  }
}

}  // namespace strew
