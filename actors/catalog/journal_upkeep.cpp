// The part of journal_upkeep that keeps the head small, and decides when to fold.

#include "actors/catalog/journal_upkeep.hpp"

#include "actors/store_access/room.hpp"

namespace strew {
namespace {

constexpr size_t max_tail_bytes = size_t{10} << 20U;
/// Where commits take many times this long, as on hard disks, so do seals and folds.
constexpr duration quick_commit = 750us;
constexpr int64_t most_dearness = 16;
/// A reader on another node decodes them all whenever there is a new one.
constexpr size_t batches_worth_a_seal = 256;
/// Each commit copies them all.
constexpr size_t edits_worth_a_seal = 1024;
constexpr double fullness_worth_freeing = 1.0 / 16;
constexpr double fullness_worth_tidying = 0.25;
constexpr duration pause_after_failure = 1s;

}  // namespace

journal_upkeep::journal_upkeep(bucket_session& session, const index_sizes& sizes, std::function<bool()> commit_coming)
    : session_(session),
      sizes_(sizes),
      commit_coming_(std::move(commit_coming)),
      folding_(session.self()),
      sealing_(session.self()) {}

journal_upkeep::~journal_upkeep() {
  session_.self().node().board().counters().journal_bytes -= counted_bytes_;
}

bool journal_upkeep::count_memory() {
  constexpr size_t bytes_to_keep_an_edit = 200;
  const auto present = session_.present_if_loaded();
  uint64_t bytes = present ? present->recent().bytes() + (present->recent().edits() * bytes_to_keep_an_edit) : 0;
  if (session_.head()) bytes += 2 * weight_of(session_.head()->tail);  // encoded, with room to grow
  auto& node = session_.self().node();
  const uint64_t all = node.board().counters().journal_bytes += bytes - std::exchange(counted_bytes_, bytes);
  return all > node.memory().journals;
}

void journal_upkeep::keep_to_memory() {
  if (count_memory() && !fold_running_ && fold_at_ == 1 && journal_fullness() >= fullness_worth_freeing) {
    session_.self().spawn(in_background(fold_running_, fold_if(fullness_worth_freeing)));
  }
}

uint64_t journal_upkeep::head_bytes() const {
  return std::min<uint64_t>(room_left(*session_.self().node().board().live()).head_bytes, max_tail_bytes);
}

size_t journal_upkeep::dearness() const {
  return static_cast<size_t>(std::clamp<int64_t>(session_.commit_time() / quick_commit, 1, most_dearness));
}

size_t journal_upkeep::bytes_worth_a_seal() const {
  const size_t least = sizes_.seal_at_bytes / 4;
  // Before the head is at its bound, where a seal would hold changes back.
  return std::max(least, std::min(least * std::max<size_t>(dearness(), 4), head_bytes() / 4 * 3));
}

void journal_upkeep::after_commit() {
  if (!session_.owns()) return;
  auto& self = session_.self();
  const size_t seal_at = count_memory() ? sizes_.seal_at_bytes / 16 : bytes_worth_a_seal();
  const auto& tail = session_.head()->tail;
  size_t edits = 0;
  for (const batch& changes : tail) edits += changes.edits.size();
  if (!seal_running_ &&
      (tail.size() >= batches_worth_a_seal || edits >= edits_worth_a_seal * dearness() || weight_of(tail) >= seal_at)) {
    self.spawn(in_background(seal_running_, seal_tail(space_claim::deleting)));
  }
  if (!fold_running_ && journal_fullness() >= fold_at_) self.spawn(in_background(fold_running_, fold_if(fold_at_)));
}

task<> journal_upkeep::in_background(bool& running, task<> work) {
  running = true;
  const auto outcome = co_await std::move(work);
  if (!outcome) {
    session_.self().log().debug("journal upkeep failed, and will be tried again: {}", outcome.error().message);
    CO_OK(co_await session_.self().sleep(pause_after_failure));
  }
  running = false;
  co_return done{};
}

task<> journal_upkeep::make_room() {
  result<> made = done{};
  if (session_.owns() && weight_of(session_.head()->tail) >= head_bytes())
    made = co_await seal_tail(space_claim::deleting);
  if (made && journal_is_full()) made = co_await fold_if_full();
  if (made.is(errc::full)) co_return fail(errc::no_room, made.error().message);
  co_return made;
}

task<> journal_upkeep::tidy(bool also_fold) {
  if (session_.owns()) CO_OK(co_await seal_tail(space_claim::deleting));
  if (also_fold && fold_at_ == 1) CO_OK(co_await fold_if(fullness_worth_tidying));
  co_return done{};
}

task<> journal_upkeep::seal_tail(space_claim claim) {
  if (!session_.owns()) CO_OK(co_await session_.begin_turn());
  if (!session_.owns()) co_return ownership_lost();
  const uint64_t through = session_.head()->latest.version;
  CO_TRY(const auto pass, co_await sealing_.enter());
  while (session_.owns() && sealed_version(session_.head()->root) < through) CO_OK(co_await seal_once(claim));
  if (!session_.owns()) co_return ownership_lost();
  co_return done{};
}

task<sealed_segment> journal_upkeep::write_seal(space_claim claim) {
  step_store writes(session_.blobs(), claim);
  auto sealed = co_await seal(writes, session_.head());
  if (!sealed) CO_OK(co_await writes.undo(sealed.error()));
  co_return sealed;
}

task<> journal_upkeep::seal_once(space_claim claim) {
  const uint64_t tenure = session_.tenure();
  CO_TRY(const auto sealed, co_await write_seal(claim));
  if (tenure != session_.tenure()) co_return ownership_lost();
  CO_TRY(const auto turn, co_await session_.begin_turn());
  if (tenure != session_.tenure()) co_return ownership_lost();
  session_.note_seal(sealed);
  if (commit_coming_()) co_return done{};
  co_return co_await session_.commit(*session_.head());
}

task<journal_upkeep::quiet_turn> journal_upkeep::begin_quiet_turn(space_claim claim) {
  quiet_turn held;
  CO_TRY(held.sealing, co_await sealing_.enter());
  CO_TRY(held.turn, co_await session_.begin_turn());
  while (!session_.head()->tail.empty()) {
    CO_TRY(const auto sealed, co_await write_seal(claim));
    if (!session_.owns()) co_return ownership_lost();
    session_.note_seal(sealed);
  }
  co_return held;
}

}  // namespace strew
