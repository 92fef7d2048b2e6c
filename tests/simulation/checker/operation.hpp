#pragma once

#include <istream>
#include <string>
#include <vector>

#include "messages/error.hpp"

namespace strew::test {

/// One request to a bucket that starts empty, as its sender saw it. Keys and values are words without `=` or `,`.
/// As a line of a history file it is its members in order, without those that its kind does not use:
///
///     1000 1250 put cat v1
///     1100 ?    put-if cat v2 v1
///     1300 1310 get cat v2
struct operation {
  enum class kind : uint8_t {
    put,       ///< `put KEY VALUE`; a removal puts `absent`.
    put_if,    ///< `put-if KEY VALUE OTHER`: the key had to have the value `other`.
    refused,   ///< `refused KEY VALUE`: a condition found that the key did not have this value.
    get,       ///< `get KEY VALUE`
    list,      ///< `list VALUE`: all of the bucket, as `KEY=VALUE,KEY=VALUE`, or `absent`.
    snapshot,  ///< `snapshot OTHER`: no name is used twice.
    get_at,    ///< `get-at KEY VALUE OTHER`: from that snapshot.
    rollback,  ///< `rollback OTHER`: to that snapshot.
  };

  static constexpr const char* absent = "-";
  /// The end of a change that failed or had no answer, written `?`. It may take effect at any later time, or never.
  static constexpr int64_t in_doubt = INT64_MAX;

  int64_t begin = 0;  ///< On one clock, in any unit.
  int64_t end = in_doubt;
  kind what = kind::get;
  std::string key{};
  std::string value{};
  std::string other{};

  bool operator==(const operation&) const = default;
};

std::string to_string(const operation& one);
/// Skips empty lines and those that begin with `#`.
result<std::vector<operation>> read_history(std::istream& lines);

}  // namespace strew::test
