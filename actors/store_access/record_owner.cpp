// The writer's side of a record. docs/protocols.md has the steps, and tests/model/record.pml checks them.
//
// Why no committed value is lost: a commit is on a quorum, and a takeover hears a quorum, so they share enough members
// to decode it. Those members have promised the new epoch, so the old owner can commit nothing more. The new owner
// cannot tell whether the newest revision that it finds was committed, so it commits that value again before it serves.
// A write that fails may still be chosen later; so its owner stops owning, and must take over like anyone else.

#include "actors/store_access/record_io.hpp"
#include "actors/store_access/record_round.hpp"
#include "storage/record_member.hpp"

namespace strew {
namespace {

/// The next commit carries the floor for free, so it is sent alone only after a pause.
constexpr duration floor_delay = 50ms;
/// The origin of the value that a generation has from the one before it, which is the same whoever carries it there.
constexpr revision inherited{};
/// Then a value is written whole again, which bounds the parts that a member must gather to read it.
constexpr size_t longest_striped_run = 128;

error fenced_out() {
  return fail(errc::fenced, "another node has taken the record over");
}

/// Sends the whole slice after all if the member lacks the start of it, even if the writer has stopped waiting.
task<write_record::reply> write_onto_base(service& self, write_record request, buffer payload) {
  const drive_id drive = request.record.members[request.member].drive;
  auto reply = co_await ask_drive(self, drive, request);
  if (!reply.is(errc::not_found)) co_return reply;
  if (!self.node().board().live()->takes_writes(drive)) {
    co_return fail(errc::unavailable, fmt::format("drive {} takes no writes", to_string(drive)));
  }
  erasure_coder coder;
  request.value = code_striped(coder, request.record, request.value.revision, payload).at(request.member);
  request.base = {};
  co_return co_await ask_drive(self, drive, std::move(request));
}

}  // namespace

record_owner::~record_owner() {
  if (!floor_timer_) return;
  self_.cancel(*floor_timer_);
  raise_floors(current_.record, current_.revision);
}

task<> record_owner::take_over(record_ref record, std::optional<buffer> initial) {
  std::optional<chosen_value> first;
  if (initial) first = {.value = {.payload = std::move(*initial)}};
  return follow(std::move(record), std::move(first));
}

task<> record_owner::follow(record_ref record, std::optional<chosen_value> initial) {
  owns_ = false;
  ++self_.node().board().counters().takeovers;
  while (true) {
    if (!well_formed(record)) co_return fail(errc::corrupt, "a record's quorum is malformed");
    auto chosen = co_await fence_and_choose(record);
    // The first epoch may have been too low only because this node's clock is behind.
    if (chosen.is(errc::fenced)) chosen = co_await fence_and_choose(record);
    CO_TRY(auto value, std::move(chosen));
    if (!value) value = initial;
    if (!value) co_return fail(errc::not_found, "the record was never written");
    // Until it is committed under this epoch, a later owner could still choose differently.
    CO_OK(co_await write(record, *value));
    if (!value->value.successor) break;
    record = *value->value.successor;
    initial = {.value = {.payload = value->value.payload}, .origin = inherited};
  }
  owns_ = true;
  co_return done{};
}

task<> record_owner::commit(buffer payload) {
  if (!owns_) co_return fenced_out();
  chosen_value next{.value = {.payload = std::move(payload)}};
  co_return co_await write(current_.record, std::move(next));
}

task<> record_owner::commit_growing(buffer payload) {
  if (!owns_) co_return fenced_out();
  chosen_value next{.value = {.payload = std::move(payload)}, .striped = true};
  co_return co_await write(current_.record, std::move(next));
}

task<> record_owner::move_to(record_ref successor) {
  if (!owns_) co_return fenced_out();
  if (!well_formed(successor) || successor.lineage != current_.record.lineage ||
      successor.generation != current_.record.generation + 1) {
    co_return fail(errc::conflict, "the new members do not follow the record's present ones");
  }
  // Once named, the successors are the only way on. So first see that a quorum of them is there.
  record_round<read_record> probe(self_, successor);
  probe.send_to_all({}, status_timeout);
  for (size_t heard = 0; probe.lacking(heard) > 0; ++heard) CO_OK(co_await probe.next(probe.lacking(heard)));
  if (!std::exchange(owns_, false)) co_return fenced_out();
  const chosen_value last{.value = {.payload = current_.payload, .successor = successor}};
  CO_OK(co_await write(current_.record, last));
  chosen_value first{.value = {.payload = last.value.payload}, .origin = inherited};
  co_return co_await follow(std::move(successor), std::move(first));
}

// A takeover needs a promise from one member of any quorum. So if a quorum of this node's own units has confirmed the
// owner, and none of them has promised anything since, asking them again would tell nothing new.
task<> record_owner::confirm() {
  if (!owns_) co_return fenced_out();
  const uint64_t news = self_.node().board().member_news();
  const bool writing = current_.revision != revision{epoch_, sequence_};
  if (!writing && confirmed_here_ == std::pair(epoch_, news)) co_return done{};
  const auto record = current_.record;
  const auto mine = epoch_;
  record_round<read_record> round(self_, record);
  round.send_to_quorum({}, status_timeout);
  record_replies replies;
  while (round.lacking(replies.size()) > 0) {
    auto answer = co_await round.next(round.lacking(replies.size()));
    if (answer.is(errc::unavailable)) co_return answer.error();
    if (!answer || answer->second.status.promised > mine) {
      if (epoch_ == mine) owns_ = false;
      co_return fenced_out();
    }
    replies[answer->first] = std::move(answer->second.status);
  }
  // A reader elsewhere may already have seen the commit under way. Answering from before it would go back in time.
  const auto newest = choose(record, replies).revision;
  while (owns_ && epoch_ == mine && current_.revision < newest) CO_OK(co_await written_.wait());
  if (!owns_ || epoch_ != mine) co_return fenced_out();
  if (round.stayed_on_node()) confirmed_here_ = {mine, news};
  co_return done{};
}

task<std::optional<record_owner::chosen_value>> record_owner::fence_and_choose(record_ref record) {
  highest_round_ =
      std::max({highest_round_ + 1, self_.node().stamp(), static_cast<uint64_t>(std::max<wall_time>(self_.wall(), 0))});
  epoch_ = {highest_round_, self_.random().next()};
  sequence_ = 0;
  written_.notify();
  record_round<fence_record> round(self_, record);
  round.send_to_all({.epoch = epoch_});
  record_replies replies;
  std::optional<error> undecodable;
  while (true) {
    auto answer = co_await round.next(round.lacking(replies.size()));
    if (answer.is(errc::unavailable) && undecodable) co_return *undecodable;
    if (!answer) co_return answer.error();
    CO_OK(heed(answer->second.status.promised));
    replies[answer->first] = std::move(answer->second.status);
    if (round.lacking(replies.size()) > 0) continue;
    const auto choice = choose(record, replies);
    floor_ = choice.committed ? choice.revision : revision{};
    if (choice.revision == revision{}) co_return std::nullopt;
    auto value = decode_record(coder_, record, replies, choice.revision);
    if (value) {
      const held_revision& held = *find_held(replies, choice.revision);
      co_return chosen_value{std::move(*value), origin_of(held), held.striped};
    }
    undecodable = value.error();  // wait for more replies, and never fall back to an older revision
  }
}

result<> record_owner::heed(const epoch& promised) {
  highest_round_ = std::max(highest_round_, promised.round);
  if (promised > epoch_) return fenced_out();
  return done{};
}

/// Sends each member its slice of the value, and succeeds once a quorum has synced it.
task<> record_owner::write(record_ref record, chosen_value chosen) {
  auto& value = chosen.value;
  const revision next{epoch_, ++sequence_};
  INVARIANT(well_formed(record));
  INVARIANT(!chosen.striped || !value.successor);
  // A striped value only grows, so a member is sent what is new, and the rest is omitted.
  const bool builds_on_current = owns_ && striped_run_ > 0 && striped_run_ < longest_striped_run;
  auto slices = chosen.striped
                    ? code_striped(coder_, record, next, value.payload, builds_on_current ? current_.payload : buffer())
                    : code_record(coder_, record, next, value);
  const bool omits = slices.front().omitted > 0;
  INVARIANT(!omits || (record == current_.record && current_.revision.epoch == epoch_ && !chosen.origin));
  record_round<write_record> round(self_, record);
  for (unsigned member = 0; member < slices.size(); ++member) {
    slices[member].origin = chosen.origin;
    write_record request{record, static_cast<uint8_t>(member), std::move(slices[member]), floor_};
    if (omits) {
      request.base = current_.revision;
      round.await(member, write_onto_base(self_, std::move(request), value.payload));
    } else {
      round.send(member, std::move(request));
    }
  }
  for (size_t held = 0; round.lacking(held) > 0; ++held) {
    const auto answer = co_await round.next(round.lacking(held));
    const auto accepted = answer ? heed(answer->second.promised) : answer.error();
    if (!accepted) {
      owns_ = false;
      written_.notify();
      co_return accepted;
    }
  }
  floor_ = next;  // a quorum has synced it, so it is committed
  // A last revision is never what a reader should keep: its payload is the successor's to continue.
  if (value.successor) {
    raise_floors(record, next);
  } else {
    current_ = {std::move(record), next, std::move(value.payload)};
    striped_run_ = (omits ? striped_run_ : 0) + (chosen.striped ? 1 : 0);
    if (floor_timer_) self_.cancel(*floor_timer_);
    floor_timer_ = self_.at(self_.now() + floor_delay, [this] {
      floor_timer_.reset();
      raise_floors(current_.record, current_.revision);
    });
  }
  written_.notify();
  co_return done{};
}

void record_owner::raise_floors(const record_ref& record, const revision& committed) {
  record_round<raise_floor>(self_, record).send_to_all({.floor = committed});
}

}  // namespace strew
