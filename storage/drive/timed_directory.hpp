#pragma once

#include "storage/drive/call_timer.hpp"
#include "storage/drive/file_system.hpp"

namespace strew {

/// The same directory, but each call to it, to its files and to its index is timed.
std::unique_ptr<disk_directory> timed(std::unique_ptr<disk_directory> directory, std::shared_ptr<call_timer> timer);

}  // namespace strew
