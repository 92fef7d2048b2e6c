// Turns the changes that wait for a bucket into batches, and commits each batch as the next version of its head.
//
// Why they are linearizable: one batch at a time is worked out, in the owner's turn, against the committed state and
// the changes before it in the batch. Readers see only committed versions, and no sender is answered before the commit.
// If the commit fails the session drops all that was staged. Why none is applied twice: its receipt is in the same
// commit, and any owner looks for that first.

#include "actors/catalog/committer.hpp"

#include <algorithm>

#include "actors/store_access/serial.hpp"
#include "storage/bucket/changes.hpp"
#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

constexpr size_t full_batch_bytes = size_t{512} << 10U;
constexpr duration usual_gathering = 2ms;
constexpr duration shortest_moment = 500us;
constexpr duration longest_moment = 2ms;
constexpr size_t most_moments = 4;

/// The version being prepared, with the edits staged so far.
bucket_view staged_view(const present_state& present) {
  auto view = present.view();
  ++view.version;
  return view;
}

void stage(present_state& present, batch& into, edit one) {
  present.stage(one);
  into.edits.push_back(std::move(one));
}

/// Fails if an edit of the key would add to those that wait for an unreadable part of the tree.
task<> check_foldable(bucket_view view, std::string key) {
  if (view.edit_of(key) != nullptr) co_return done{};
  tree_cursor cursor(view.store, view.trees->roots().back());
  const auto reached = co_await cursor.seek(std::move(key));
  if (reached) co_return done{};
  co_return fail(errc::unreadable,
                 "too many changes are waiting for an unreadable part of the bucket's index; bring its drives back, or "
                 "give it up with `strew repair forget`");
}

task<outcome> prepare_repack(const repack_objects::item& item, uint64_t horizon, present_state& present, batch& into) {
  const auto view = staged_view(present);
  CO_TRY(auto version, co_await view.load<object>(item.key));
  const bool unchanged = version && version->body.layout && version->body.layout->parts.empty() &&
                         version->body.layout->pieces == std::vector(1, item.from);
  // Reclaiming may already have taken a blob from before the horizon.
  const bool whole = item.to ? item.to->length == item.from.length && item.to->blob.name.stamp >= horizon
                             : item.bytes.size() == item.from.length;
  if (unchanged && whole) {
    version->body = {.size = version->body.size, .inlined = item.bytes};
    if (item.to) version->body.layout = layout{.pieces = {*item.to}};
    stage(present, into,
          {.key = item.key, .value = encode(*version, packing::packed), .action = edit_action::repacked});
    into.mark.garbage += item.from.length;
  }
  co_return outcome();
}

}  // namespace

task<outcome> committer::submit(commit_change request) {
  if (waiting_.size() >= max_waiting) co_return fail(errc::overloaded, "too many changes to the bucket are waiting");
  CO_OK(co_await map_with_bucket(session_.self(), session_.bucket(), request.ticket.map_version));
  // Changes are worked out one after another, so fetch the leaf that this one needs while others do the same.
  if (const auto present = session_.present_if_loaded()) {
    const auto view = present->view();
    if (view.trees->tree || !view.trees->layers.empty()) (void)co_await view.find(latest_key(request.change.key));
  }
  const auto waiting = std::make_shared<entry>(session_.self());
  waiting->quick = !request.change.object.body.layout && request.change.parts.empty();
  waiting->request = std::move(request);
  co_return co_await await_answer(waiting);
}

task<> committer::repack(std::vector<repack_objects::item> items) {
  const auto repack_one = [&](size_t at) -> task<> {
    if (!holds_object(items[at].key) || items[at].bytes.size() > max_inline_bytes) co_return done{};
    const auto waiting = std::make_shared<entry>(session_.self());
    waiting->repacked = std::move(items[at]);
    CO_OK(co_await await_answer(waiting));
    co_return done{};
  };
  co_return co_await for_each_index(items.size(), max_waiting / 8, repack_one);
}

task<outcome> committer::await_answer(entry_ptr waiting) {
  waiting_.push_back(waiting);
  if (waiting_.size() >= expected_) gathered_.notify();
  if (!std::exchange(running_, true))
    session_.self().soon([this] { session_.self().keep_running("committing changes", [this] { return run(); }); });
  CO_OK(co_await waiting->answered.wait());
  co_return std::move(waiting->answer);
}

task<> committer::run() {
  while (!waiting_.empty()) {
    CO_OK(co_await gather_batch_mates());
    std::vector<entry_ptr> taken;
    const auto began = session_.self().now();
    auto committed = co_await commit_batch(taken);
    if (!committed && taken.empty()) {
      taken.assign(waiting_.begin(), waiting_.end());
      waiting_.clear();
    }
    // "Full" would say that nothing was done, but an earlier owner may have committed a first copy of a request.
    if (committed.is(errc::full)) committed = fail(errc::unavailable, committed.error().message);
    for (const auto& one : taken) {
      if (!committed) one->answer = committed.error();
    }
    CO_OK(co_await doubt_unreadable(taken));
    for (const auto& one : taken) one->answered.notify();
    upkeep_.after_commit();
    const auto quick = static_cast<size_t>(std::ranges::count(taken, true, &entry::quick));
    CO_OK(co_await gather_returners(quick, session_.self().now() - began));
  }
  running_ = false;
  co_return done{};
}

/// Bodies that shared a sync arrive here within moments of each other. Where commits are dear, they share that too.
task<> committer::gather_batch_mates() {
  const duration moment = std::min(session_.commit_time() / 12, longest_moment);
  if (moment < shortest_moment || std::ranges::all_of(waiting_, &entry::quick)) co_return done{};
  for (size_t moments = 0, seen = 0; moments < most_moments && std::exchange(seen, waiting_.size()) != waiting_.size();
       ++moments) {
    CO_OK(co_await session_.self().sleep(moment));
  }
  co_return done{};
}

/// Senders of small changes tend to come straight back. Committing at once would split them into two crowds that take
/// turns, and double the syncs. So wait for them, though never for longer than a commit takes, and
/// for more than a moment only where commits are dear.
task<> committer::gather_returners(size_t answered, duration commit_time) {
  expected_ = waiting_.size() + answered;
  const auto deadline =
      session_.self().now() + std::min(commit_time, std::max(usual_gathering, session_.commit_time() / 2));
  if (expected_ > 1 && answered > 0) std::ignore = co_await gathered_.wait(deadline);
  co_return done{};
}

/// One look at the head serves the whole batch.
task<> committer::doubt_unreadable(const std::vector<entry_ptr>& taken) {
  std::vector<entry_ptr> doubted;
  for (const auto& one : taken) {
    if (!one->answer && session_.may_stem_from_fencing(one->answer.error())) doubted.push_back(one);
  }
  if (doubted.empty()) co_return done{};
  const auto confirmed = co_await session_.confirm_ownership();
  if (confirmed) co_return done{};
  for (const auto& one : doubted) one->answer = confirmed.error();
  co_return done{};
}

task<> committer::commit_batch(std::vector<entry_ptr>& taken) {
  CO_OK(co_await upkeep_.make_room());
  CO_TRY(const auto turn, co_await session_.begin_turn());
  const auto head = session_.head();
  CO_OK(co_await session_.check_open(head));
  CO_TRY(const auto present, co_await session_.present());
  // At least as new as the map of any request that is waiting now, and only those are taken.
  const auto known = session_.self().node().board().map();
  const auto* settings = known->find(session_.bucket());
  if (settings == nullptr) co_return bucket_is_gone();
  auto next = session_.next_batch(*head);
  size_t weighed = 0;
  size_t bytes = 0;
  const size_t most_bytes = std::min<uint64_t>(full_batch_bytes, upkeep_.head_bytes());
  for (size_t left = waiting_.size(); left > 0 && bytes < most_bytes && session_.owns(); --left) {
    auto& one = *taken.emplace_back(std::move(waiting_.front()));
    waiting_.pop_front();
    if (one.repacked) {
      one.answer = co_await prepare_repack(*one.repacked, head->horizon, *present, next);
    } else {
      one.answer = co_await prepare(std::move(one.request), *settings, *present, next);
    }
    bytes += weight_of(batch());
    for (; weighed < next.edits.size(); ++weighed) bytes += weight_of(next.edits[weighed]);
  }
  if (!session_.owns()) co_return ownership_lost();
  if (next.edits.empty() && next.receipts.empty()) co_return done{};
  const uint64_t version = next.mark.version;
  INVARIANT(version == session_.head()->latest.version + 1);
  CO_OK(co_await session_.commit(*head, std::move(next)));
  present->committed(version);
  co_return done{};
}

/// A refusal gets a receipt too. Otherwise a delayed copy of the request could succeed after its sender heard "no".
task<outcome> committer::prepare(commit_change request, const bucket_entry& settings, present_state& present,
                                 batch& into) {
  CO_TRY(const auto earlier, co_await session_.find_receipt(request.ticket));
  if (earlier) co_return answer_of(*earlier);
  if (!session_.owns()) co_return ownership_lost();
  const auto head = session_.head();
  auto& node = session_.self().node();
  const change_rules rules{settings.versioning, settings.quota_bytes, head->horizon,     node.time(),
                           new_serial(node),    node.expiring_time(), head->open_writes, head->round};
  if (carries_too_much(head->root))
    CO_OK(co_await check_foldable(staged_view(present), latest_key(request.change.key)));
  result<change_effect> effect = store_is_full();
  if (!session_.blobs().on_reserve() || request.change.object.body.inlined.empty()) {
    effect = co_await evaluate(staged_view(present), into.mark.usage, std::move(request.change), rules);
  }
  if (effect && effect->only_grows_index && !session_.blobs().index_may_grow()) {
    effect =
        fail(errc::full,
             "the drives are full, and a delete marker, a tag or a new upload would take more room; delete objects "
             "or versions, or add a drive");
  }

  if (!effect && !is_refusal(effect.error().code)) co_return effect.error();
  auto answer = effect ? result<outcome>(effect->outcome) : effect.error();
  session_.note_receipt(into, receipt_for(request.ticket.request, answer));
  if (effect) {
    if (!effect->edits.empty()) ++into.changes;
    for (auto& one : effect->edits) {
      one.author = enter_author(into, request.ticket.by);
      stage(present, into, std::move(one));
    }
    into.mark.usage = effect->usage;
    into.mark.garbage += effect->garbage;
  }
  co_return answer;
}

}  // namespace strew
