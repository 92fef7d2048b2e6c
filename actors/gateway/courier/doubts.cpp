#include "actors/gateway/courier/doubts.hpp"

#include <algorithm>

#include "codec/checksum.hpp"

namespace strew::s3 {
namespace {

constexpr duration first_look_after = 2s;
constexpr int pause_growth = 4;
constexpr size_t most_doubts = 32;

}  // namespace

void doubts::add(instant now, uint64_t version, const std::optional<std::string>& key) {
  next_look_ = open_.empty() ? now + first_look_after : std::min(next_look_, now + first_look_after);
  pause_ = first_look_after;
  if (open_.size() == most_doubts) {
    open_.back().raised = now;
  } else if (open_.empty() || now - open_.back().raised >= 1min) {
    open_.push_back({now, version});
  }
  doubt& last = open_.back();
  last.version = std::min(last.version, version);
  last.any_key = last.any_key || !key || last.keys.size() == most_keys_in_one;
  if (key && !last.any_key) last.keys.insert(hash64(*key));
}

std::optional<uint64_t> doubts::from() const {
  if (open_.empty()) return std::nullopt;
  return std::ranges::min_element(open_, {}, &doubt::version)->version;
}

bool doubts::covers(const std::string& key) const {
  return std::ranges::any_of(open_,
                             [hash = hash64(key)](const doubt& one) { return one.any_key || one.keys.contains(hash); });
}

void doubts::looked(instant began, instant now) {
  std::erase_if(open_, [&](const doubt& one) { return began - one.raised >= lifetime; });
  pause_ = std::min(pause_ * pause_growth, lifetime);
  if (!open_.empty()) next_look_ = std::min(now + pause_, open_.front().raised + lifetime);
}

}  // namespace strew::s3
