#include "storage/repair/salvage.hpp"

#include <set>

namespace strew {
namespace {

/// Every revision that a member holds or knows to be committed, newest first.
std::set<revision, std::greater<>> revisions_in(const record_replies& replies) {
  std::set<revision, std::greater<>> revisions;
  for (const auto& [position, status] : replies) {
    revisions.insert(status.floor);
    for (const held_revision& held : status.held) revisions.insert(held.revision);
  }
  revisions.erase(revision{});
  return revisions;
}

bool works_as_it_is(erasure_coder& coder, const record_remains& remains) {
  if (remains.votes < quorum_of(remains.record)) return false;
  const auto value =
      decode_record(coder, remains.record, remains.replies, choose(remains.record, remains.replies).revision);
  return value && !value->successor;
}

}  // namespace

result<std::optional<salvaged_record>> salvage_record(erasure_coder& coder,
                                                      const std::map<uint64_t, record_remains>& generations) {
  bool newest = true;
  for (auto generation = generations.rbegin(); generation != generations.rend(); ++generation) {
    const record_remains& remains = generation->second;
    const bool sound = generation == generations.rbegin() && works_as_it_is(coder, remains);
    // A revision that was never committed is as good as any: it has all that was committed before it.
    for (const revision& candidate : revisions_in(remains.replies)) {
      const auto value = decode_record(coder, remains.record, remains.replies, candidate);
      if (value.is(errc::newer_format)) return value.error();
      if (value) {
        const bool would_have_seen = remains.votes > remains.record.tolerance;
        const bool latest = sound || (newest && would_have_seen && !value->successor);
        return salvaged_record{.payload = value->payload, .sound = sound, .latest = latest};
      }
      newest = false;
    }
    newest = false;
  }
  return std::nullopt;
}

}  // namespace strew
