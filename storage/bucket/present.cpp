#include "storage/bucket/present.hpp"

namespace strew {

present_state::present_state(bucket_store store, const root& current)
    : store_(store),
      trees_(trees_of(current.base)),
      start_(current.start),
      rolled_back_(current.rolled_back),
      sealed_(current.start.version),
      version_(current.start.version) {}

bool present_state::continues(const bucket_head& head) const {
  return head.root.start == start_ && head.root.rolled_back == rolled_back_ && head.root.base.tree == trees_->tree &&
         head.root.base.layers == trees_->layers;
}

bool present_state::reflects(const bucket_head& head) const {
  return continues(head) && loaded_ && version_ >= head.latest.version && sealed_ >= sealed_version(head.root);
}

task<> present_state::advance(head_ptr head) {
  if (!loaded_) {
    for (const auto& range : head->root.base.spans) CO_OK(co_await replay(*store_.blobs, range, recent_));
    loaded_ = true;
  }
  const span unread{head->root.journal, sealed_, sealed_version(head->root)};
  CO_OK(co_await replay(*store_.blobs, unread, recent_));
  sealed_ = std::max(sealed_, unread.up_to);
  for (const auto& changes : head->tail) {
    if (changes.mark.version <= std::max(version_, sealed_)) continue;
    // Or each value would keep alive the whole head that it was read from.
    batch apart = changes;
    for (edit& one : apart.edits) one.value = buffer::copy_of(one.value.view());
    recent_->apply(apart);
  }
  version_ = std::max(version_, head->latest.version);
  co_return done{};
}

task<> present_state::mend() {
  const auto state = recent_;
  const auto gaps = state->gaps;
  for (const auto& gap : gaps) {
    const auto found = std::make_shared<overlay>();
    CO_OK(co_await replay(*store_.blobs, gap.range, found));
    if (!found->gaps.empty()) continue;
    for (const auto& [key, values] : found->keys()) {
      for (const auto& one : values) state->set(key, one.version, one.value);
    }
    std::erase_if(state->gaps, [&](const journal_gap& other) { return other.range == gap.range; });
  }
  co_return done{};
}

void present_state::sealed(const sealed_segment& segment) {
  if (sealed_ + 1 != segment.ref.first) return;  // `advance` will read it
  for (const auto& changes : segment.batches) recent_->apply(changes);
  sealed_ = segment.ref.last;
}

std::shared_ptr<present_state> present_state::folded(const root& next) const {
  auto state = std::make_shared<present_state>(store_, next);
  const bool same_journal = next.start == start_ && next.rolled_back == rolled_back_;
  state->recent_ = same_journal ? recent_ : recent_->after(next.start.version);
  state->loaded_ = same_journal || next.base.spans.empty();
  state->sealed_ = std::max(sealed_, next.start.version);
  state->version_ = version_;
  return state;
}

}  // namespace strew
