#include "actors/catalog/journal_upkeep.hpp"

#include <algorithm>

namespace strew {
namespace {

/// Every commit writes the tail again, but a larger pack costs less to keep. This is the balance.
constexpr size_t seal_at_bytes = size_t{96} << 10U;
constexpr size_t max_tail_bytes = size_t{1} << 20U;

/// With random keys a fold rewrites most leaves, and history keeps the old ones. So a larger tree waits for more edits,
/// up to what memory and the time to open the bucket allow.
constexpr size_t fewest_edits_to_fold = 4096;
constexpr size_t most_edits_to_fold = 131'072;
constexpr size_t objects_per_edit = 3;
constexpr size_t most_bytes_to_fold = size_t{48} << 20U;
/// Refused requests make versions without edits.
constexpr size_t most_versions_to_fold = 131'072;
/// Each rollback to a state that is not folded adds a span.
constexpr size_t most_spans = 4;

constexpr double fullness_that_blocks = 2;
constexpr double fullness_worth_tidying = 0.25;
constexpr duration pause_after_failure = 1s;

}  // namespace

journal_upkeep::journal_upkeep(bucket_session& session, std::function<bool()> commit_coming)
    : session_(session), commit_coming_(std::move(commit_coming)), folding_(session.self()), sealing_(session.self()) {}

double journal_upkeep::journal_fullness() const {
  if (!session_.owns()) return 0;
  const auto& head = *session_.head();
  if (head.root.base.spans.size() >= most_spans) return fullness_that_blocks;
  const auto share = [](size_t have, size_t most) { return static_cast<double>(have) / static_cast<double>(most); };
  const double by_versions = share(head.latest.version - head.root.start.version, most_versions_to_fold);
  const auto present = session_.present_if_loaded();
  if (!present) return by_versions;
  const size_t edits =
      std::clamp(head.root.start.usage.objects / objects_per_edit, fewest_edits_to_fold, most_edits_to_fold);
  return std::max(
      {by_versions, share(present->recent().edits(), edits), share(present->recent().bytes(), most_bytes_to_fold)});
}

void journal_upkeep::after_commit() {
  if (!session_.owns()) return;
  auto& self = session_.self();
  if (!seal_running_ && weight_of(session_.head()->tail) >= seal_at_bytes) {
    self.spawn(in_background(seal_running_, seal_tail()));
  }
  if (!fold_running_ && journal_fullness() >= 1) self.spawn(in_background(fold_running_, fold_if(1)));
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
  if (session_.owns() && weight_of(session_.head()->tail) >= max_tail_bytes) CO_OK(co_await seal_tail());
  if (journal_fullness() >= fullness_that_blocks) CO_OK(co_await fold_if(fullness_that_blocks));
  co_return done{};
}

task<> journal_upkeep::tidy(bool also_fold) {
  if (session_.owns()) CO_OK(co_await seal_tail());
  if (also_fold) CO_OK(co_await fold_if(fullness_worth_tidying));
  co_return done{};
}

task<> journal_upkeep::seal_tail() {
  if (!session_.owns()) CO_OK(co_await session_.begin_turn());
  const uint64_t through = session_.head()->latest.version;
  CO_TRY(const auto pass, co_await sealing_.enter());
  while (session_.owns() && sealed_version(session_.head()->root) < through) CO_OK(co_await seal_once());
  if (!session_.owns()) co_return ownership_lost();
  co_return done{};
}

task<> journal_upkeep::seal_once() {
  const uint64_t tenure = session_.tenure();
  CO_TRY(const auto sealed, co_await seal(*session_.store().blobs, session_.head()));
  if (tenure != session_.tenure()) co_return ownership_lost();
  CO_TRY(const auto turn, co_await session_.begin_turn());
  if (tenure != session_.tenure()) co_return ownership_lost();
  session_.note_seal(sealed);
  if (commit_coming_()) co_return done{};
  co_return co_await session_.commit(*session_.head());
}

task<journal_upkeep::quiet_turn> journal_upkeep::begin_quiet_turn() {
  quiet_turn held;
  CO_TRY(held.sealing, co_await sealing_.enter());
  CO_TRY(held.turn, co_await session_.begin_turn());
  while (!session_.head()->tail.empty()) {
    CO_TRY(const auto sealed, co_await seal(*session_.store().blobs, session_.head()));
    if (!session_.owns()) co_return ownership_lost();
    session_.note_seal(sealed);
  }
  co_return held;
}

task<> journal_upkeep::fold_if(double fullness) {
  CO_TRY(const auto pass, co_await folding_.enter());
  if (journal_fullness() < fullness) co_return done{};
  co_return co_await fold_now();
}

/// Changes go on being committed while the tree is written.
task<> journal_upkeep::fold_now() {
  CO_OK(co_await seal_tail());
  const uint64_t tenure = session_.tenure();
  const auto head = session_.head();
  const uint64_t version = sealed_version(head->root);
  CO_TRY(const auto present, co_await session_.present());
  const bool nothing_to_fold = version == head->root.start.version && !head->root.rolled_back;
  if (nothing_to_fold || !present->reflects(*head)) co_return done{};
  history_reader history(session_.store(), head);
  root next;
  CO_TRY(next.start, co_await history.mark_of(version));
  auto view = present->view();
  view.version = version;
  const uint64_t journal_bytes = present->recent().bytes();
  CO_TRY(const auto tree, co_await fold(std::move(view)));
  next.base.tree = tree.root;
  CO_TRY(next.previous, co_await session_.store().blobs->write(encode(head->root)));

  if (tenure != session_.tenure()) co_return ownership_lost();
  CO_TRY(const auto turn, co_await session_.begin_turn());
  if (tenure != session_.tenure()) co_return ownership_lost();
  if (!present->continues(*session_.head())) co_return done{};  // a rollback came first
  auto folded = *session_.head();
  std::ranges::copy_if(folded.root.journal, std::back_inserter(next.journal),
                       [&](const journal_ref& ref) { return ref.last > version; });
  folded.root = next;
  auto accounting = session_.next_batch(folded);
  accounting.mark.garbage += tree.replaced_bytes + journal_bytes;
  CO_OK(co_await session_.commit(std::move(folded), std::move(accounting)));
  if (tenure == session_.tenure()) session_.replace_present(present->folded(next));
  co_return done{};
}

task<head_ptr> journal_upkeep::begin_reclaim(strew::begin_reclaim request) {
  // With both locks, none of this catalog's own blobs is on its way into the bucket when the horizon moves.
  CO_TRY(const auto no_fold, co_await folding_.enter());
  CO_OK(co_await session_.begin_turn());
  history_reader before(session_.store(), session_.head());
  CO_TRY(const auto oldest, co_await before.mark_at(request.cutoff));
  CO_TRY(const auto present, co_await session_.present());
  // The journal holds on to its segments, and so to the small objects packed in them, until it is folded.
  if (oldest.version > before.head().root.start.version && present->recent().edits() > 0) CO_OK(co_await fold_now());
  CO_TRY(const auto no_seal, co_await sealing_.enter());
  CO_TRY(const auto turn, co_await session_.begin_turn());
  auto next = *session_.head();
  history_reader history(session_.store(), session_.head());
  // No version is made during the turn, so none that a longer period was promised for can go with this cutoff.
  CO_TRY(const auto known, co_await verified_map(session_.self()));
  const auto* settings = known->find(session_.bucket());
  if (settings == nullptr) co_return bucket_is_gone();
  if (settings->history_is_set != request.history_is_set || settings->history_seconds != request.history_seconds) {
    co_return fail(errc::conflict, "the bucket's history period was changed meanwhile; try again");
  }
  CO_TRY(next.oldest, co_await history.mark_at(request.cutoff));
  // Everything that this catalog has written is now in the head or abandoned, so it needs no sparing.
  session_.self().node().observe(request.horizon);
  next.horizon = std::max(next.horizon, request.horizon);
  const auto committed = std::make_shared<const bucket_head>(next);
  CO_OK(co_await session_.commit(std::move(next)));
  co_return committed;
}

}  // namespace strew
