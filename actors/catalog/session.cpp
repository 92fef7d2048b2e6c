#include "actors/catalog/session.hpp"
#include "actors/store_access/bucket_removal.hpp"
#include "actors/store_access/damage.hpp"

namespace strew {

error bucket_is_gone() {
  return fail(errc::no_such_bucket, "the bucket does not exist");
}

error ownership_lost() {
  return fail(errc::fenced, "the bucket has changed owners");
}

bucket_session::bucket_session(service& self, bucket_id bucket, node_cache& cache, bool holds)
    : self_(self),
      bucket_(bucket),
      cache_(cache),
      reader_(self, holds),
      blobs_(self, reader_, bucket),
      owner_(self),
      turn_(self),
      loading_(self),
      verifying_(self, [this] { return check(); }) {}

task<head_ptr> bucket_session::verified_head() {
  CO_OK(co_await verifying_.join());
  if (!head_) co_return ownership_lost();
  if (is_gone()) co_return bucket_is_gone();
  co_return head_;
}

task<head_ptr> bucket_session::open_head() {
  CO_TRY(auto head, co_await verified_head());
  CO_OK(co_await check_open(head));
  co_return head;
}

task<> bucket_session::check_open(head_ptr head) {
  if (is_closed(*head)) CO_OK(co_await verified_map(self_));  // it may just have been revived
  if (!is_closed(*head)) co_return done{};
  if (head_) settle_map_if_it_lags();
  co_return bucket_is_gone();
}

task<bucket_entry> bucket_session::settings() {
  CO_TRY(const auto known, co_await map_with_bucket(self_, bucket_));
  co_return *known->find(bucket_);
}

task<> bucket_session::confirm_losses(head_ptr head, uint64_t losses_met) {
  if (blobs_.losses_met() == losses_met) co_return done{};
  CO_TRY(const auto now, co_await verified_head());
  if (!same_reach(*head, *now)) co_return fail(errc::unavailable, "the bucket was reclaimed while it was being read");
  report_vanished(self());
  co_return done{};
}

bool bucket_session::may_stem_from_fencing(const error& failure) const {
  return failure.code == errc::lost || (failure.code == errc::unreadable && owns());
}

task<> bucket_session::confirm_ownership() {
  if (!owns()) co_return ownership_lost();
  const auto verified = co_await verified_head();
  if (!verified || !owns()) co_return ownership_lost();
  co_return done{};
}

task<> bucket_session::check() {
  while (true) {
    if (receipts_) {
      const uint64_t tenure = tenure_;
      auto confirmed = co_await owner_.confirm();
      if (tenure != tenure_) continue;
      // The members that could have told it of a move may all have left since.
      if (confirmed || !(confirmed.is(errc::fenced) || has_moved_on())) co_return confirmed;
      give_up();
    }
    CO_TRY(auto record, co_await whereabouts());
    const auto reading = co_await read_record_value(self_, std::move(record), newest_);
    if (receipts_) continue;  // it has taken over meanwhile, and its own head is the one to confirm
    if (reading) co_return adopt(*reading);
    if (reading.is(errc::not_found)) co_return head_is_missing();
    if (reading.is(errc::released)) CO_OK(co_await verified_map(self_));
    co_return reading.error();
  }
}

bool bucket_session::has_moved_on() const {
  const auto known = self_.node().board().map();
  const auto* listed = known->find(bucket_);
  return listed == nullptr || listed->head.generation > owner_.current().record.generation;
}

/// A head is written before the map names it, so this is never just an empty bucket.
error bucket_session::head_is_missing() const {
  self_.log().warn("the head of bucket {} is on none of its drives", hex_id(raw(bucket_)));
  return fail(errc::unreadable, "the bucket's head is on none of its drives");
}

task<record_ref> bucket_session::whereabouts() {
  CO_TRY(const auto known, co_await map_with_bucket(self_, bucket_));
  const auto& listed = known->find(bucket_)->head;
  co_return newest_ && newest_->record.generation > listed.generation ? newest_->record : listed;
}

result<> bucket_session::adopt(const record_reading& reading) {
  const bool newer = !newest_ || reading.newer_than(*newest_);
  if (newer || !head_) {
    TRY(auto head, decode_head(newer ? reading.payload : newest_->payload));
    self_.node().observe(std::max(head.latest.stamp, head.horizon));
    head_ = std::make_shared<const bucket_head>(std::move(head));
  }
  if (newer) newest_ = reading;
  settle_map_if_it_lags();
  return done{};
}

void bucket_session::settle_map_if_it_lags() {
  const auto known = self_.node().board().map();
  const auto* listed = known->find(bucket_);
  const bool map_lags = listed != nullptr && ((is_closed(*head_) && listed->deleted == 0) ||
                                              listed->head.generation < newest_->record.generation);
  if (map_lags && !settling_map_) self_.spawn(settle_map());
}

bool bucket_session::is_closed(const bucket_head& head) const {
  if (!head.closed) return false;
  const auto known = self_.node().board().map();
  const auto* listed = known->find(bucket_);
  return listed == nullptr || listed->revivals <= head.revivals;
}

bool bucket_session::is_gone() const {
  return head_->closed && self_.node().board().map()->find(bucket_) == nullptr;
}

/// Finishes a deletion or a change of members whose author may have died before the map had it.
task<> bucket_session::settle_map() {
  settling_map_ = true;
  const auto head = head_;
  auto changed = co_await change_registry(self_, point_to_head(newest_->record));
  if (head && head->closed) changed = co_await note_deletion(self_, bucket_, head->revivals);
  settling_map_ = false;
  co_return changed;
}

void bucket_session::give_up() {
  ++tenure_;
  receipts_.reset();
  // These may hold what was never committed.
  head_.reset();
  present_.reset();
  encoder_ = {};
}

task<std::shared_ptr<present_state>> bucket_session::present() {
  if (auto loaded = present_if_loaded()) co_return loaded;
  CO_TRY(const auto pass, co_await loading_.enter());
  const auto head = head_;
  const uint64_t tenure = tenure_;
  if (!head) co_return ownership_lost();
  const auto state =
      present_ && present_->continues(*head) ? present_ : std::make_shared<present_state>(store(), head->root);
  CO_OK(co_await state->advance(head));
  if (tenure == tenure_ && head_ && state->continues(*head_)) present_ = state;
  co_return state;
}

std::shared_ptr<present_state> bucket_session::present_if_loaded() const {
  return head_ && present_ && present_->reflects(*head_) ? present_ : nullptr;
}

task<turnstile::pass> bucket_session::begin_turn() {
  CO_TRY(auto pass, co_await turn_.enter());
  if (!owns()) CO_OK(co_await own());
  if (is_gone()) co_return bucket_is_gone();
  co_return pass;
}

task<> bucket_session::own() {
  if (receipts_) give_up();
  CO_TRY(auto record, co_await whereabouts());
  const auto taken = co_await owner_.take_over(std::move(record), std::nullopt);
  if (taken.is(errc::not_found)) co_return head_is_missing();
  if (taken.is(errc::released)) CO_OK(co_await verified_map(self_));
  CO_OK(taken);
  if (newest_ && newest_->newer_than(owner_.current())) co_return ownership_lost();
  CO_OK(adopt(owner_.current()));
  receipts_ = std::make_shared<receipt_book>(head_->latest);
  co_return done{};
}

batch bucket_session::next_batch(const bucket_head& base) const {
  batch next{.mark = base.latest};
  ++next.mark.version;
  next.mark.time = next_version_time(next.mark.time, self_.wall());
  return next;
}

task<std::optional<receipt>> bucket_session::find_receipt(ticket request) {
  const auto book = receipts_;
  if (!book) co_return ownership_lost();
  self_.node().observe(request.stamp);
  co_return co_await book->find(history_reader(store(), head_), request);
}

void bucket_session::note_receipt(batch& into, const receipt& outcome) {
  into.receipts.push_back(outcome);
  if (receipts_) receipts_->add(outcome, self_.node().stamp());
}

task<> bucket_session::commit(bucket_head next, std::optional<batch> changes) {
  if (!receipts_) co_return ownership_lost();
  next.closed = is_closed(next);
  note_wrong_times(next, self_.wall());
  if (changes) {
    changes->mark.stamp = self_.node().stamp();
    next.latest = next.tail.emplace_back(std::move(*changes)).mark;
    note_wrong_times(next, self_.wall());
  }
  const uint64_t tenure = tenure_;
  const instant began = self_.now();
  auto committed = co_await owner_.commit_growing(encoder_.encode(next));
  if (committed) quickest_commit_.note(self_.now() - began);
  if (!committed && tenure == tenure_) give_up();
  if (!committed) co_return committed;
  // If a check found it fenced meanwhile, the commit still stands; only the ownership is gone.
  if (tenure != tenure_) co_return done{};
  newest_ = owner_.current();
  head_ = std::make_shared<const bucket_head>(std::move(next));
  co_return done{};
}

void bucket_session::note_seal(const sealed_segment& sealed) {
  auto next = std::make_shared<bucket_head>(*head_);
  record_seal(*next, sealed);
  head_ = std::move(next);
  if (present_ && present_->continues(*head_)) present_->sealed(sealed);
}

task<> bucket_session::move_to(record_ref successor) {
  if (successor != owner_.current().record) {
    give_up();
    CO_OK(co_await owner_.move_to(successor));
    CO_OK(adopt(owner_.current()));
  }
  co_return co_await change_registry(self_, point_to_head(successor));
}

}  // namespace strew
