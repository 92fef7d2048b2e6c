#include "storage/record_choice.hpp"

#include <algorithm>

#include "codec/checksum.hpp"
#include "codec/stripes.hpp"
#include "storage/record_member.hpp"

namespace strew {

bool well_formed(const record_ref& record) {
  const size_t members = record.members.size();
  return members <= policy::max_width && record.threshold >= 1 &&
         record.threshold + (size_t{2} * record.tolerance) <= members;
}

record_choice choose(const record_ref& record, const record_replies& replies) {
  const size_t quorum = quorum_of(record);
  INVARIANT(replies.size() >= quorum);
  const size_t unheard = record.members.size() - replies.size();
  record_choice choice{.committed = true};
  std::map<revision, std::pair<const held_revision*, size_t>> holders;
  for (const auto& [member, status] : replies) {
    choice.revision = std::max(choice.revision, status.floor);
    for (const auto& held : status.held) ++holders.try_emplace(held.revision, &held, 0).first->second.second;
  }
  for (const auto& [candidate, found] : holders) {
    if (candidate <= choice.revision) continue;
    // A member with a later repeat may have dropped this one. That makes it possible, but never certain.
    const auto may_have_held = [sample = found.first](const auto& reply) {
      return std::ranges::any_of(reply.second.held, [&](const auto& held) { return stands_for(held, *sample); });
    };
    const auto possible = static_cast<size_t>(std::ranges::count_if(replies, may_have_held));
    if (possible + unheard >= quorum) choice = {candidate, found.second >= quorum};
  }
  return choice;
}

const held_revision* find_held(const record_replies& replies, const revision& wanted) {
  for (const auto& [member, status] : replies) {
    if (const auto* held = find_held(status, wanted)) return held;
  }
  return nullptr;
}

const held_revision* find_held(const record_status& status, const revision& wanted) {
  const auto found = std::ranges::find(status.held, wanted, &held_revision::revision);
  return found == status.held.end() ? nullptr : &*found;
}

std::vector<held_revision> code_record(erasure_coder& coder, const record_ref& record, const revision& as,
                                       const record_value& value) {
  const auto bytes = encode(value);
  const uint32_t crc = crc32c(bytes.view());
  const auto parity = static_cast<unsigned>(record.members.size() - record.threshold);
  std::vector<held_revision> slices;
  for (auto& slice : coder.encode({record.threshold, parity}, bytes)) {
    slices.push_back({as, static_cast<uint32_t>(bytes.size()), crc, std::move(slice)});
  }
  return slices;
}

std::vector<held_revision> code_striped(erasure_coder& coder, const record_ref& record, const revision& as,
                                        const buffer& payload, const buffer& base) {
  INVARIANT(!payload.empty());
  const unsigned k = record.threshold;
  const size_t shared = shared_stripes_size(payload, base, k);
  const uint32_t crc = crc32c(payload.view());
  const auto parity = static_cast<unsigned>(record.members.size() - k);
  std::vector<held_revision> slices;
  for (auto& slice : coder.encode({k, parity}, deal_stripes(payload.part(shared), k))) {
    slices.push_back({.revision = as,
                      .value_size = static_cast<uint32_t>(payload.size()),
                      .value_crc = crc,
                      .slice = std::move(slice),
                      .striped = true,
                      .omitted = static_cast<uint32_t>(shared / k)});
  }
  return slices;
}

result<record_value> decode_record(erasure_coder& coder, const record_ref& record, const record_replies& replies,
                                   const revision& wanted, const buffer& base) {
  const auto too_few = [] {
    return fail(errc::unreadable, "too few good slices of a record's newest revision are within reach");
  };
  const held_revision* sample = find_held(replies, wanted);
  if (sample == nullptr) return too_few();
  for (const auto& [member, status] : replies) {
    for (const auto& one : status.held)
      sample = !one.slice.empty() && origin_of(one) == origin_of(*sample) ? &one : sample;
  }
  const unsigned k = record.threshold;
  const size_t length = sample->striped ? striped_slice_size(sample->value_size, k) : slice_size(sample->value_size, k);
  const auto usable = [&](const held_revision& one) {
    return origin_of(one) == origin_of(*sample) && one.striped == sample->striped && length > 0 &&
           one.omitted + one.slice.size() == length && (one.omitted == 0 || (one.striped && !base.empty()));
  };
  slice_set slices;
  size_t sent = length;
  for (const auto& [member, status] : replies) {
    const auto held = std::ranges::find_if(status.held, usable);
    if (held == status.held.end()) continue;
    slices.emplace(member, held->slice);
    sent = std::min(sent, held->slice.size());
  }
  if (slices.size() < k) return too_few();
  for (auto& [member, slice] : slices) slice = slice.part(slice.size() - sent);

  auto bytes = coder.decode(k, slices, sent * k);
  if (sample->striped) bytes = gather_stripes(base.part(0, (length - sent) * k), bytes, k);
  bytes = bytes.part(0, sample->value_size);
  if (crc32c(bytes.view()) != sample->value_crc) return fail(errc::corrupt, "a record's slices do not fit together");
  if (sample->striped) return record_value{.payload = std::move(bytes)};
  return decode<record_value>(bytes);
}

}  // namespace strew
