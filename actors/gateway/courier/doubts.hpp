#pragma once

// S3 cannot fence a writer. A request that got no answer, or one from a worker that has been replaced, may be carried
// out after a newer one for the same key. It must begin within 15 minutes of being signed, though. So the keys that
// change meanwhile are compared again, at growing intervals, until that time is over.

#include <deque>
#include <optional>
#include <set>
#include <string>

#include "storage/time.hpp"

namespace strew::s3 {

class doubts {
public:
  /// Doubts that come within a minute are one, and that lasts this long.
  static constexpr duration lifetime = 17min;
  static constexpr size_t most_keys_in_one = 1024;

  /// About changes after that version, of one key or of any.
  void add(instant now, uint64_t version, const std::optional<std::string>& key);

  /// The version after which changes are in doubt.
  std::optional<uint64_t> from() const;
  bool covers(const std::string& key) const;
  bool due(instant now) const { return !open_.empty() && now >= next_look_; }
  /// All changes in doubt have been compared, in a round that began at that time.
  void looked(instant began, instant now);

private:
  struct doubt {
    instant raised;
    uint64_t version = 0;
    bool any_key = false;
    std::set<uint64_t> keys{};  ///< Hashes.
  };

  std::deque<doubt> open_;
  instant next_look_;
  duration pause_{};
};

}  // namespace strew::s3
