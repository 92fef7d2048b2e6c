#pragma once

// A head as its record holds it. The batches of the tail come last, each by itself, so that a commit which only adds a
// batch only adds bytes.

#include "messages/bucket.hpp"

namespace strew {

/// Encodes one owner's heads in turn. A batch never changes, so it is encoded only the first time.
class head_encoder {
public:
  /// It leaves the head as it was, and takes it apart only to spare a copy of the tail.
  buffer encode(bucket_head& head);

private:
  void append(std::string_view bytes);
  void append_value(const buffer& value);

  buffer room_;  ///< What has been handed out of it is never written again.
  size_t used_ = 0;
  buffer front_;  ///< The head without its tail.
  std::vector<mark> batches_;
};

/// Also reads a head that is one plain value.
result<bucket_head> decode_head(const buffer& bytes);

}  // namespace strew
