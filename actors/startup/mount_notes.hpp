#pragma once

// Under a disk that is not mounted there is an empty directory, which looks like a new drive. So a node notes, away
// from its drives, which mounts they are on. The notes only ever stop a new store from forming: losing them loses
// nothing.

#include <string>
#include <vector>

#include "messages/error.hpp"

namespace strew {

/// `$XDG_STATE_HOME/strew`, or else `~/.local/state/strew`. Empty if the user has no home.
std::string default_notes_folder();

/// Notes the mounts that these drives are on, if any is on another than the root's and the notes' own.
result<> note_mounts(const std::string& notes_folder, const std::vector<std::string>& drives);

/// Fails, with a line for the user, if one of the drives was on a mount that is not there now.
result<> check_mounts(const std::string& notes_folder, const std::vector<std::string>& drives);

/// For a drive that is known to be at its path: strikes it from the notes of mounts that are gone.
void forget_old_mounts(const std::string& notes_folder, const std::string& drive);

}  // namespace strew
