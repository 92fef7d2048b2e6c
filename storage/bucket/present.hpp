#pragma once

#include "storage/bucket/history.hpp"

namespace strew {

/// The overlay of a bucket's current root, kept in memory and brought up to each new head.
class present_state {
public:
  present_state(bucket_store store, const root& current);

  /// Whether the head still has the root that this was made for.
  bool continues(const bucket_head& head) const;
  bool reflects(const bucket_head& head) const;

  /// Reads what it lacks of a head that it `continues`. One call at a time.
  task<> advance(head_ptr head);

  /// Tries its gaps again, in case drives have come back.
  task<> mend();

  /// The last committed version.
  bucket_view view() const { return {store_, trees_, recent_, version_}; }

  // For the owner, which knows each change without reading it back.

  /// Adds an edit of the version being prepared. No `view` shows it before `committed`.
  void stage(const edit& one) { recent_->set(one.key, version_ + 1, one.value); }
  void committed(uint64_t version) { version_ = version; }
  void sealed(const sealed_segment& segment);
  /// The state for the root that a fold of this one, or of a part of it, has made.
  std::shared_ptr<present_state> folded(const root& next) const;

  const overlay& recent() const { return *recent_; }

private:
  bucket_store store_;
  std::shared_ptr<const tree_stack> trees_;
  mark start_;
  bool rolled_back_;
  std::shared_ptr<overlay> recent_ = std::make_shared<overlay>();
  bool loaded_ = false;
  uint64_t sealed_;  ///< Up to here the edits are as the journal has them, not as the tail did.
  uint64_t version_;
};

}  // namespace strew
