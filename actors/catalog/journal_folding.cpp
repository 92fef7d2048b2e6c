// The part of journal_upkeep that moves edits from the journal into the tree.
//
// A *fold* writes a new tree and starts a new root. History keeps the old tree, so a fold takes room and gives none.
//
// A *trim* folds only edits of versions that have expired, and the new tree takes the old one's place in the same root.
// That is right because the journal is still applied over it: applying an edit twice changes nothing, and no version
// that lacks the edit can be asked for any more. The replaced nodes are garbage at once, so a trim can go in steps that
// each fit the drives' reserve and are paid back before the next, however large the tree is. The last step drops the
// folded journal.

#include "actors/catalog/journal_upkeep.hpp"
#include "actors/store_access/map_access.hpp"
#include "actors/store_access/room.hpp"
#include "storage/bucket/feed.hpp"
#include "storage/bucket/reclaim_rules.hpp"
#include "storage/bucket/sharing.hpp"

namespace strew {
namespace {

/// With random keys a fold rewrites most leaves, and history keeps the old ones. So a larger tree waits for more edits,
/// up to what memory and the time to open the bucket allow. Beyond that it grows layers.
constexpr size_t objects_per_edit = 3;
constexpr size_t usual_edit_bytes = 384;
/// An edit in memory, and as much again for those that come during a fold.
constexpr size_t memory_per_edit = 1024;
constexpr size_t most_edits_carried = 131'072;
constexpr size_t most_bytes_carried = size_t{48} << 20U;
/// A step of draining holds folds up.
constexpr int most_ranges_drained = 8;
/// Refused requests make versions without edits.
constexpr size_t most_versions_to_fold = 131'072;
/// Each rollback to a state that is not folded adds a span.
constexpr size_t most_spans = 4;
constexpr double fullness_that_blocks = 2;
constexpr size_t max_losses_listed = 16;

/// As a share of the most that is worth waiting for.
double fullness_of(const bucket_head& head, const present_state* present, size_t edits, size_t bytes) {
  if (head.root.base.spans.size() >= most_spans) return fullness_that_blocks;
  const auto share = [](size_t have, size_t less, size_t most) {
    return static_cast<double>(have - std::min(have, less)) / static_cast<double>(most);
  };
  const double by_versions = share(head.latest.version, head.root.start.version, most_versions_to_fold);
  if (present == nullptr) return by_versions;
  return std::max({by_versions, share(present->recent().edits(), head.root.carried_edits, edits),
                   share(present->recent().bytes(), head.root.carried_bytes, bytes)});
}

void set_trees(root& next, const tree_stack& trees) {
  next.base.tree = trees.tree;
  next.base.layers = trees.layers;
}

void note_folded_without(std::vector<lost_changes>& listed, const lost_changes& lost) {
  if (listed.size() < max_losses_listed) return listed.push_back(lost);
  auto& last = listed.back();
  last = {std::min(last.first, lost.first), std::max(last.last, lost.last), last.time,
          std::max(last.stamp, lost.stamp)};
}

/// The last version whose edits make the tree grow by no more than `bytes`; at least the first after `start`.
uint64_t last_version_within(const bucket_view& view, uint64_t start, uint64_t bytes) {
  std::map<uint64_t, uint64_t> growth;
  for (const auto& [key, values] : view.recent->keys()) {
    const auto* edited = overlay::as_of(values, view.version);
    if (edited != nullptr && edited->version > start && !edited->value.empty()) {
      growth[edited->version] += key.size() + edited->value.size();
    }
  }
  for (const auto& [version, more] : growth) {
    if (more > bytes) return std::max(version - 1, start + 1);
    bytes -= more;
  }
  return view.version;
}

}  // namespace

bool carries_too_much(const root& current) {
  return current.carried_edits >= most_edits_carried || current.carried_bytes >= most_bytes_carried;
}

size_t journal_upkeep::most_edits() const {
  const size_t affordable = session_.self().node().memory().journals / memory_per_edit;
  return std::max(sizes_.fewest_edits_to_fold, std::min(sizes_.most_edits_to_fold, affordable));
}

double journal_upkeep::journal_fullness() const {
  if (!session_.owns()) return 0;
  const auto present = session_.present_if_loaded();
  // A fold would make it too late for the lost changes to come back.
  if (present && !present->recent().gaps.empty()) return 0;
  const auto& head = *session_.head();
  const size_t fewest = std::min(sizes_.fewest_edits_to_fold * dearness(), most_edits());
  return fullness_of(head, present.get(),
                     std::clamp(head.root.start.usage.objects / objects_per_edit, fewest, most_edits()),
                     std::max(most_edits(), index_sizes().fewest_edits_to_fold) * usual_edit_bytes);
}

bool journal_upkeep::journal_is_full() const {
  const size_t edits = std::max(most_edits(), index_sizes().fewest_edits_to_fold);
  return session_.owns() && fullness_of(*session_.head(), session_.present_if_loaded().get(), edits,
                                        edits * usual_edit_bytes) >= fullness_that_blocks;
}

task<> journal_upkeep::fold_if(double fullness) {
  CO_TRY(const auto pass, co_await folding_.enter());
  if (journal_fullness() < fullness) co_return done{};
  const auto folded = co_await fold_now(space_claim::ordinary, false);
  if (folded.is(errc::full)) fold_at_ = 2 * std::max(journal_fullness(), 1.0);
  CO_OK(folded);
  co_return done{};
}

task<> journal_upkeep::fold_if_full() {
  CO_TRY(const auto pass, co_await folding_.enter());
  if (journal_is_full()) CO_OK(co_await fold_now(space_claim::deleting, false));
  co_return done{};
}

task<uint64_t> journal_upkeep::forget_losses() {
  CO_TRY(const auto pass, co_await folding_.enter());
  co_return co_await fold_now(space_claim::deleting, true);
}

task<> journal_upkeep::carry_into(root& next, blob_store& blobs, std::vector<edit> edits) {
  next.carried_edits = edits.size();
  for (const auto& one : edits) next.carried_bytes += one.key.size() + one.value.size();
  if (edits.empty()) co_return done{};
  CO_TRY(auto carried, co_await write_carried(blobs, next.start, std::move(edits)));
  next.base.spans.push_back(std::move(carried));
  co_return done{};
}

/// Commits `next` in place of the root that `present` was made for, with the journal that has followed its start.
/// If that root has gone meanwhile, it gives the writes back and yields false.
task<bool> journal_upkeep::switch_root(uint64_t tenure, std::shared_ptr<present_state> present, step_store& writes,
                                       root next, std::function<std::optional<batch>(bucket_head&)> finish) {
  result<turnstile::pass> turn = ownership_lost();
  if (tenure == session_.tenure()) turn = co_await session_.begin_turn();
  if (!turn || tenure != session_.tenure()) {
    turn = ownership_lost();
    CO_OK(co_await writes.undo(ownership_lost()));
  }
  if (!present->continues(*session_.head())) {  // a rollback came first
    turn->reset();
    CO_OK(co_await writes.undo(done()));
    co_return false;
  }
  auto head = *session_.head();
  next.journal.clear();
  std::ranges::copy_if(head.root.journal, std::back_inserter(next.journal),
                       [&](const journal_ref& ref) { return ref.last > next.start.version; });
  head.root = next;
  auto changes = finish ? finish(head) : std::nullopt;
  CO_OK(co_await session_.commit(std::move(head), std::move(changes)));
  if (tenure != session_.tenure()) co_return ownership_lost();
  session_.replace_present(present->folded(next));
  if (next.base.spans.empty() || next.carried_edits > 0) fold_at_ = 1;
  co_return true;
}

/// Changes go on being committed while the tree is written. Yields how many lost parts it forgot.
task<uint64_t> journal_upkeep::fold_now(space_claim claim, bool forget) {
  CO_OK(co_await seal_tail(space_claim::deleting));
  const uint64_t tenure = session_.tenure();
  const auto head = session_.head();
  const uint64_t version = sealed_version(head->root);
  CO_TRY(const auto present, co_await session_.present());
  if (!present->reflects(*head)) co_return fail(errc::unavailable, "the bucket has changed meanwhile");
  if (version == head->root.start.version && !head->root.rolled_back && !forget) co_return 0;

  history_reader history(session_.store(), head);
  const auto gaps = present->recent().gaps;
  bool snapshots_lost = false;
  if (forget) snapshots_lost = (co_await history.snapshots()).is(errc::lost);
  // Without the lost changes the tree is not the state of that version, and reclaiming must read it whole.
  root next{.rolled_back = !gaps.empty()};
  CO_TRY(next.start, co_await history.mark_of(version));

  step_store writes(session_.blobs(), claim);
  node_cache no_cache(0);  // what is lost may still be in memory, but not for long
  auto view = present->view();
  view.version = version;
  view.store.blobs = &writes;
  if (forget) view.store.cache = &no_cache;
  const uint64_t journal_bytes = present->recent().bytes();
  stack_rewriter rewriter(view.store, *view.trees, {.node_bytes = sizes_.node_bytes, .drop_lost = forget});
  rewritten_tree& tree = rewriter.outcome();
  const auto write_all = [&]() -> task<> {
    const view_edits edits(view);
    CO_OK(co_await rewriter.fold(edits.entries, layer_sizes(next.start.usage.objects, most_edits()), most_edits()));
    set_trees(next, rewriter.trees());
    CO_OK(co_await carry_into(next, writes, std::move(tree.carried)));
    CO_TRY(next.previous, co_await writes.write(encode(head->root)));
    co_return done{};
  };
  if (auto written = co_await write_all(); !written) CO_OK(co_await writes.undo(std::move(written)));

  const uint64_t forgotten =
      forget ? tree.dropped_nodes + gaps.size() + head->folded_without.size() + (snapshots_lost ? 1 : 0) : 0;
  if (forget && forgotten == 0) {
    CO_OK(co_await writes.undo(done()));
    co_return 0;
  }
  std::function finish = [&](bucket_head& folded) -> std::optional<batch> {
    auto accounting = session_.next_batch(folded);
    accounting.mark.garbage += tree.replaced_bytes + journal_bytes;
    for (const auto& gap : gaps) note_folded_without(folded.folded_without, gap.lost);
    if (!forget) return accounting;
    accounting.note = "lost parts of the index forgotten";
    folded.folded_without.clear();
    folded.reclaimed_garbage = 0;  // what was spared for their sake is still there
    if (snapshots_lost && folded.snapshots == head->snapshots) folded.snapshots.clear();
    return accounting;
  };
  CO_TRY(const bool switched, co_await switch_root(tenure, present, writes, std::move(next), std::move(finish)));
  if (!switched && forget) co_return fail(errc::conflict, "the bucket was rolled back meanwhile; try again");
  co_return forgotten;
}

/// A snapshot or a fork may hold the nodes that are replaced, and then nothing pays the reserve back.
bool journal_upkeep::pays_back(const bucket_head& head) const {
  const auto known = session_.self().node().board().map();
  const auto* entry = known->find(session_.bucket());
  return head.snapshots.empty() && entry != nullptr && known->names.family(family_of(*entry)).size() == 1;
}

/// One step. The caller holds the lock for folding.
task<> journal_upkeep::trim(begin_reclaim::reply& outcome) {
  if (!session_.owns()) co_return ownership_lost();
  const bool pays = pays_back(*session_.head());
  if (session_.head()->oldest.version > sealed_version(session_.head()->root)) {
    const auto claim = pays ? space_claim::reclaiming : space_claim::deleting;
    const auto sealed = co_await seal_tail(claim);
    if (!sealed.is(errc::full)) CO_OK(sealed);
    outcome.trimmed = sealed.ok();
  }
  const uint64_t tenure = session_.tenure();
  const auto head = session_.head();
  if (!head) co_return ownership_lost();
  const root& current = head->root;
  CO_TRY(const auto present, co_await session_.present());
  auto view = present->view();
  view.version = std::min(head->oldest.version, sealed_version(current));
  if (view.version <= current.start.version || !present->reflects(*head) || !present->recent().gaps.empty())
    co_return done{};

  const uint64_t step_bytes = room_left(*session_.self().node().board().live()).step_bytes;
  if (!trimming_ || trimming_->start != current.start || trimming_->through > view.version) {
    trimming_ = {current.start, last_version_within(view, current.start.version, step_bytes)};
  }
  const auto progress = *trimming_;
  // A key with a later edit need not be folded, since that edit stays in the journal. But removals make room.
  std::function wanted = [&](const std::string& key, const overlay::versioned& last) {
    return last.version <= progress.through || (last.value.empty() && key >= progress.from);
  };
  step_store writes(session_.blobs(), pays ? space_claim::reclaiming : space_claim::ordinary);
  view.store.blobs = &writes;
  root next = current;
  stack_rewriter rewriter(view.store, *view.trees, {.node_bytes = sizes_.node_bytes, .most_bytes = step_bytes});
  rewritten_tree& tree = rewriter.outcome();
  const auto write_all = [&]() -> task<> {
    const view_edits edits(view, wanted);
    CO_OK(co_await rewriter.trim(edits.entries));
    if (!tree.stopped_at) next = {};
    set_trees(next, rewriter.trees());
    if (tree.stopped_at) co_return done{};
    history_reader history(session_.store(), head);
    CO_TRY(next.start, co_await history.mark_within(current, progress.through));
    std::erase_if(tree.carried, [&](const edit& one) { return view.edit_of(one.key)->version > progress.through; });
    co_return co_await carry_into(next, writes, std::move(tree.carried));
  };
  if (auto written = co_await write_all(); !written) CO_OK(co_await writes.undo(std::move(written)));

  CO_TRY(const bool switched, co_await switch_root(tenure, present, writes, std::move(next), nullptr));
  if (!switched) co_return done{};
  outcome.trimmed = true;
  outcome.more = tree.stopped_at || progress.through < view.version;
  if (tree.stopped_at) trimming_->from = std::max(progress.from, *tree.stopped_at);
  co_return done{};
}

/// One step of taking the entries that layers hide out of the tree. Like a trim it changes no version's state, and what
/// it replaces is garbage at once. The caller holds the lock for folding.
task<> journal_upkeep::drain(begin_reclaim::reply& outcome) {
  if (!session_.owns()) co_return ownership_lost();
  const uint64_t tenure = session_.tenure();
  const auto head = session_.head();
  const uint64_t objects = head->root.start.usage.objects;
  if (head->oldest.version < head->root.start.version || !is_worth_draining(tree_stack::of(head->root.base), objects))
    co_return done{};
  CO_TRY(const auto present, co_await session_.present());
  if (!present->continues(*head)) co_return done{};

  step_store writes(session_.blobs(), pays_back(*head) ? space_claim::reclaiming : space_claim::ordinary);
  const uint64_t step_bytes = room_left(*session_.self().node().board().live()).step_bytes / 2;
  stack_rewriter rewriter({&writes, session_.store().cache}, tree_stack::of(head->root.base),
                          {.node_bytes = sizes_.node_bytes, .most_bytes = step_bytes});
  int ranges = 0;
  while (ranges < most_ranges_drained && is_worth_draining(rewriter.trees(), objects) &&
         rewriter.outcome().replaced_bytes <= step_bytes / 2) {
    const auto moved = co_await rewriter.drain(most_edits());
    if (!moved) CO_OK(co_await writes.undo(moved.error()));
    if (!*moved) break;
    ++ranges;
  }
  if (ranges == 0) co_return co_await writes.undo(done());
  root next = head->root;
  set_trees(next, rewriter.trees());
  CO_TRY(const bool switched, co_await switch_root(tenure, present, writes, std::move(next), nullptr));
  outcome.trimmed = outcome.trimmed || switched;
  outcome.more = switched && is_worth_draining(rewriter.trees(), objects);
  co_return done{};
}

task<begin_reclaim::reply> journal_upkeep::begin_pass(begin_reclaim request) {
  CO_TRY(const auto no_fold, co_await folding_.enter());
  begin_reclaim::reply outcome;
  {
    // With both locks, none of this catalog's own blobs is on its way into the bucket when the horizon moves.
    CO_TRY(const auto no_seal, co_await sealing_.enter());
    CO_TRY(const auto turn, co_await session_.begin_turn());
    outcome.head = *session_.head();
    history_reader history(session_.store(), session_.head());
    // No version is made during the turn, so none that a longer period was promised for can go with this cutoff.
    CO_TRY(const auto known, co_await verified_map(session_.self()));
    const auto* settings = known->find(session_.bucket());
    if (settings == nullptr) co_return bucket_is_gone();
    if (settings->history_is_set != request.history_is_set || settings->history_seconds != request.history_seconds) {
      co_return fail(errc::conflict, "the bucket's history period was changed meanwhile; try again");
    }
    CO_TRY(outcome.head.oldest, co_await history.mark_at(request.cutoff));
    forget_removed_feeds(outcome.head, *settings);
    if (!session_.blobs().any_drive_is_full()) {
      CO_TRY(outcome.head.oldest,
             co_await oldest_for_feeds(history, *settings, outcome.head.oldest, session_.self().wall()));
    }
    session_.self().node().observe(request.horizon);
    advance_horizon(outcome.head, request.horizon, request.open_writes);
    CO_OK(co_await session_.commit(outcome.head));
  }

  // Without room for this, the pass can still free what it finds.
  if (const auto trimmed = co_await trim(outcome); !trimmed.is(errc::full)) CO_OK(trimmed);
  if (!outcome.more) {
    if (const auto drained = co_await drain(outcome); !drained.is(errc::full)) CO_OK(drained);
  }
  // The pass marks from exactly the head that begins the round: see storage/bucket/sharing.hpp.
  CO_TRY(const auto turn, co_await session_.begin_turn());
  outcome.head = *session_.head();
  outcome.head.round = next_round(outcome.head.round, request.round);
  CO_OK(co_await session_.commit(outcome.head));
  co_return outcome;
}

}  // namespace strew
