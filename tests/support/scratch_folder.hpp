#pragma once

#include <cstdlib>
#include <filesystem>

#include "codec/invariant.hpp"

namespace strew::test {

/// A new directory on the real disk, removed with all in it when this is dropped.
class scratch_folder {
public:
  scratch_folder() : path_((std::filesystem::temp_directory_path() / "strew-test-XXXXXX").string()) {
    INVARIANT(::mkdtemp(path_.data()) != nullptr);
  }
  scratch_folder(const scratch_folder&) = delete;
  ~scratch_folder() {
    std::error_code ignored;
    std::filesystem::remove_all(path_, ignored);
  }

  std::string operator/(const std::string& name) const { return path_ + "/" + name; }

private:
  std::string path_;
};

}  // namespace strew::test
