#include "actors/catalog/catalog.hpp"

#include "actors/catalog/committer.hpp"
#include "actors/catalog/feed_desk.hpp"
#include "actors/catalog/history_desk.hpp"
#include "messages/client.hpp"
#include "messages/reclaim.hpp"
#include "messages/upkeep.hpp"
#include "storage/bucket/lookup.hpp"

namespace strew {
namespace {

constexpr duration idle_check = 2s;
constexpr duration stop_when_idle_for = 60s;

class catalog final : public service_as<role::catalog> {
public:
  catalog(node_context& node, bucket_id bucket, std::shared_ptr<node_cache> cache, bool holds, const index_sizes& sizes)
      : service_as(node, raw(bucket)),
        cache_(std::move(cache)),
        session_(*this, bucket, *cache_, holds),
        upkeep_(session_, sizes, [this] { return committer_.busy(); }),
        committer_(session_, upkeep_),
        views_(session_),
        history_(session_, upkeep_, views_),
        feeds_(session_, views_) {
    handle(&catalog::on_commit_change, &catalog::on_find_object, &catalog::on_list_bucket, &catalog::on_list_parts,
           &catalog::on_read_head, &catalog::on_settle_head, &catalog::on_seal_journal, &catalog::on_close_bucket,
           &catalog::on_renew_head, &catalog::on_begin_reclaim, &catalog::on_end_reclaim, &catalog::on_repack_objects,
           &catalog::on_forget_losses, &catalog::on_list_history, &catalog::on_list_snapshots, &catalog::on_diff_bucket,
           &catalog::on_create_snapshot, &catalog::on_remove_snapshot, &catalog::on_roll_back,
           &catalog::on_plan_restore, &catalog::on_lend_state, &catalog::on_adopt_state, &catalog::on_claim_feed,
           &catalog::on_note_feed, &catalog::on_read_changes, &catalog::on_describe_feeds);
  }

private:
  void on_start() override {
    keep_running("the upkeep of a bucket", [this] { return watch_for_idleness(); });
  }

  task<> watch_for_idleness() {
    uint64_t seen_requests = 0;
    uint64_t seen_version = 0;
    for (auto active = now();;) {
      CO_OK(co_await sleep(idle_check));
      const uint64_t version = session_.owns() ? session_.head()->latest.version : seen_version;
      const bool changed = std::exchange(seen_version, version) != version;
      if (changed) note_change();
      if (std::exchange(seen_requests, requests()) != requests()) active = now();
      const bool stopping = now() - active >= stop_when_idle_for;
      if (const auto present = session_.present_if_loaded()) (void)co_await present->mend();
      upkeep_.keep_to_memory();
      if (!changed) (void)co_await upkeep_.tidy(stopping);
      if (stopping && seen_requests == requests() && running() == 1) break;
    }
    retire();
    co_return done{};
  }

  /// At once for the first of a run of changes, so that `status` is never stale, and then at each idle check.
  void note_change() {
    noted_at_ = now();
    tell(node().local<role::reclaimer>(), note_garbage{.bucket = session_.bucket()});
  }

  template <class T>
  result<T> noting_change(result<T> outcome) {
    feeds_.wake_readers();
    if (!noted_at_ || now() - *noted_at_ >= idle_check) note_change();
    return outcome;
  }

  task<commit_change::reply> on_commit_change(commit_change request) {
    CO_TRY(auto given, noting_change(co_await committer_.submit(std::move(request))));
    co_return commit_change::reply{std::move(given)};
  }

  task<find_object::reply> on_find_object(find_object request) {
    const uint64_t losses = session_.blobs().losses_met();
    CO_TRY(const auto head, co_await session_.open_head());
    CO_TRY(auto view, co_await views_.view_in(head, std::move(request.snapshot)));
    auto sought = co_await find_version(std::move(view), std::move(request.key), request.version);
    CO_OK(co_await session_.confirm_losses(head, losses));
    CO_TRY(auto found, std::move(sought));
    if (found.wanted) co_return find_object::reply{std::move(*found.wanted), found.is_latest, head->round};
    co_return no_such_object(request.version);
  }

  task<list_bucket::reply> on_list_bucket(list_bucket request) {
    const uint64_t losses = session_.blobs().losses_met();
    CO_TRY(const auto head, co_await session_.open_head());
    CO_TRY(auto view, co_await views_.view_in(head, std::move(request.bucket.snapshot)));
    CO_TRY(auto page, co_await list_page(std::move(view), std::move(request.query)));
    CO_OK(co_await session_.confirm_losses(head, losses));
    co_return list_bucket::reply{std::move(page)};
  }

  task<list_parts::reply> on_list_parts(list_parts request) {
    CO_TRY(const auto view, co_await views_.view(std::move(request.bucket.snapshot)));
    list_parts::reply reply;
    CO_TRY(reply.upload, co_await find_upload(view, request.key, request.upload));
    const size_t limit = std::min(request.limit, max_parts);
    CO_TRY(reply.parts, co_await parts_of(view, reply.upload.serial, request.after, limit + 1));
    reply.truncated = reply.parts.size() > limit;
    if (reply.truncated) reply.parts.pop_back();
    co_return reply;
  }

  task<read_head::reply> on_read_head(read_head /*request*/) {
    CO_TRY(const auto head, co_await session_.verified_head());
    co_return read_head::reply{*head};
  }

  task<settle_head::reply> on_settle_head(settle_head /*request*/) {
    if (!session_.owns()) CO_OK(co_await session_.begin_turn());
    co_return settle_head::reply{};
  }

  task<seal_journal::reply> on_seal_journal(seal_journal /*request*/) {
    CO_TRY(const auto held, co_await upkeep_.begin_quiet_turn(space_claim::deleting));
    CO_OK(co_await session_.commit(*session_.head()));
    co_return seal_journal::reply{};
  }

  task<close_bucket::reply> on_close_bucket(close_bucket request) {
    CO_OK(noting_change(co_await history_.close(request)));
    co_return close_bucket::reply{};
  }

  task<renew_head::reply> on_renew_head(renew_head request) {
    CO_TRY(const auto turn, co_await session_.begin_turn());
    CO_OK(co_await session_.commit(*session_.head()));
    if (request.successor) CO_OK(co_await session_.move_to(*request.successor));
    co_return renew_head::reply{};
  }

  task<begin_reclaim::reply> on_begin_reclaim(begin_reclaim request) { return upkeep_.begin_pass(std::move(request)); }

  task<forget_losses::reply> on_forget_losses(forget_losses /*request*/) {
    CO_TRY(const uint64_t parts, noting_change(co_await upkeep_.forget_losses()));
    co_return forget_losses::reply{parts};
  }

  task<end_reclaim::reply> on_end_reclaim(end_reclaim request) {
    CO_TRY(const auto turn, co_await session_.begin_turn());
    auto next = *session_.head();
    next.reclaimed_garbage = request.garbage;
    next.passed_at = request.began;
    next.missed_drives = request.missed_drives;
    next.snapshot_bytes = next.snapshots.empty() ? 0 : request.snapshot_bytes;
    CO_OK(co_await session_.commit(std::move(next)));
    note_change();  // the pass may have been another node's
    co_return end_reclaim::reply{};
  }

  task<repack_objects::reply> on_repack_objects(repack_objects request) {
    CO_OK(co_await committer_.repack(std::move(request.items)));
    co_return repack_objects::reply{};
  }

  task<list_history::reply> on_list_history(list_history request) { return views_.list(std::move(request)); }
  task<list_snapshots::reply> on_list_snapshots(list_snapshots /*request*/) { return views_.snapshots(); }
  task<diff_bucket::reply> on_diff_bucket(diff_bucket request) { return views_.diff(std::move(request)); }
  task<plan_restore::reply> on_plan_restore(plan_restore request) { return views_.plan(std::move(request)); }

  task<claim_feed::reply> on_claim_feed(claim_feed request) { return feeds_.claim(request); }
  task<note_feed::reply> on_note_feed(note_feed request) { return feeds_.note(std::move(request)); }
  task<read_changes::reply> on_read_changes(read_changes request) { return feeds_.read(std::move(request)); }
  task<describe_feeds::reply> on_describe_feeds(describe_feeds request) { return feeds_.describe(request); }

  task<lend_state::reply> on_lend_state(lend_state request) {
    CO_TRY(auto lent, co_await history_.lend(std::move(request.at)));
    co_return lend_state::reply{std::move(lent)};
  }

  task<adopt_state::reply> on_adopt_state(adopt_state request) {
    CO_OK(noting_change(co_await history_.adopt(std::move(request))));
    co_return adopt_state::reply{};
  }

  task<create_snapshot::reply> on_create_snapshot(create_snapshot request) {
    CO_TRY(const uint64_t version, noting_change(co_await history_.create(std::move(request))));
    co_return create_snapshot::reply{version};
  }

  task<remove_snapshot::reply> on_remove_snapshot(remove_snapshot request) {
    CO_OK(noting_change(co_await history_.remove(std::move(request))));
    co_return remove_snapshot::reply{};
  }

  task<roll_back::reply> on_roll_back(roll_back request) {
    CO_TRY(const uint64_t version, noting_change(co_await history_.roll_back(std::move(request))));
    co_return roll_back::reply{version};
  }

  std::shared_ptr<node_cache> cache_;
  bucket_session session_;
  journal_upkeep upkeep_;
  committer committer_;
  view_desk views_;
  history_desk history_;
  feed_desk feeds_;
  std::optional<instant> noted_at_;
};

}  // namespace

std::unique_ptr<service> make_catalog(node_context& node, bucket_id bucket, std::shared_ptr<node_cache> cache,
                                      bool holds, const index_sizes& sizes) {
  return std::make_unique<catalog>(node, bucket, std::move(cache), holds, sizes);
}

}  // namespace strew
