#include "actors/gateway/courier/errands.hpp"

#include <algorithm>

#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/s3/directory.hpp"
#include "codec/checksum.hpp"

namespace strew::s3 {
namespace {

constexpr size_t most_reason_bytes = 120;
constexpr size_t most_keys_remembered = 32'768;
/// A target that is replaced answers writes as before, so only asking shows it.
constexpr duration probe_every = 1min;

}  // namespace

void owe_comparison(feed_position& position) {
  position.comparisons = position.compared_to.empty() ? 1 : 2;
}

task<> errand_runner::probe() {
  const auto found = co_await link_.target().probe();
  if (found.is(errc::not_found)) {
    ++disappearances_;
    session_.position().compared_to.clear();
    owe_comparison(session_.position());
  }
  if (found && !reachable_) session_.got_through();
  reachable_ = found.ok();
  CO_OK(found);
  if (found->id == session_.bucket()) co_return fail(errc::invalid, "the target is the bucket itself");
  if (found->id != mirror_.target) {
    CO_TRY(const auto held, co_await link_.target().list(""));
    if (!held.keys.empty()) {
      identity_.reset();
      co_return fail(errc::conflict,
                     "the target is another bucket than before, and holds objects; `strew mirror add` takes it over");
    }
    const std::function<result<>(bucket_entry&)> edit = [&](bucket_entry& entry) {
      if (entry.mirror != mirror_) return done{};
      entry.mirror->target = found->id;
      ++entry.mirror->orders;
      return done{};
    };
    CO_OK(co_await change_bucket(context_.self, session_.bucket(), edit));
    session_.stop();
    co_return fail(errc::unavailable, "the target has been made anew");
  }
  identity_ = *found;
  probed_at_ = context_.self.now();
  co_return done{};
}

bool errand_runner::came_from_target(const std::vector<bucket_id>& via) const {
  return passes_on() && std::ranges::count(via, identity_->id) > 0;
}

bool errand_runner::may_have_crossed(const std::string& key) const {
  return is_refused(key) || sent_[0].contains(hash64(key)) || sent_[1].contains(hash64(key));
}

bool errand_runner::is_refused(const std::string& key) const {
  return std::ranges::count(session_.position().refused, key, &refused_key::key) > 0;
}

task<> errand_runner::send(const object_link::local_key& from) {
  if (from.object) co_return co_await link_.copy(from);
  co_return co_await link_.remove(from);
}

task<> errand_runner::carry_out(const errand& one) {
  CO_TRY(const auto from, co_await link_.open(one.key, one.via));
  if (session_.stopped()) co_return session_stopped();
  if (!from.object && mirror_.keep_deleted) co_return done{};
  if (mirror_.target != bucket_id{} && one.kind != errand_kind::confirm) {
    if (sent_[0].size() == most_keys_remembered) sent_[1] = std::exchange(sent_[0], {});
    sent_[0].insert(hash64(one.key));
  }
  if (one.kind == errand_kind::retag && from.object && !is_refused(one.key)) co_return co_await link_.copy_tags(from);
  if (one.kind == errand_kind::send || one.kind == errand_kind::retag) co_return co_await send(from);

  CO_TRY(const auto found, co_await link_.compare(from));
  if (found.difference == mirror_difference::none) co_return done{};
  const bool newer_here = from.object && whole_seconds(from.object->value().modified) > found.modified_there;
  if (passes_on() && (one.kind == errand_kind::confirm || !newer_here)) {
    co_return fail(errc::denied,
                   "it differs on the target, which is mirrored too; write or delete it again on one side");
  }
  if (found.difference == mirror_difference::tags) co_return co_await link_.copy_tags(from);
  co_return co_await send(from);
}

/// Stops early after many setbacks, and leaves the rest in `errands`.
task<> errand_runner::run_some(std::vector<errand>& errands, std::vector<setback>& setbacks) {
  auto taken = std::exchange(errands, {});
  const std::function<task<>(size_t)> run_one = [&](size_t at) -> task<> {
    errand& one = taken[at];
    if (setbacks.size() >= object_link::keys_at_once || session_.stopped()) {
      errands.push_back(std::move(one));
      co_return done{};
    }
    const auto outcome = co_await carry_out(one);
    if (outcome) {
      session_.got_through();
      std::erase_if(session_.position().refused, [&](const refused_key& listed) { return listed.key == one.key; });
    } else {
      setbacks.push_back({std::move(one), outcome.error()});
    }
    co_return done{};
  };
  co_return co_await for_each_index(taken.size(), object_link::keys_at_once, run_one);
}

/// Yields whether the list had room.
bool errand_runner::list_refusal(const setback& one) {
  auto& listed = session_.position().refused;
  const auto next = one.what.kind == errand_kind::retag ? errand_kind::send : one.what.kind;
  if (const auto known = std::ranges::find(listed, one.what.key, &refused_key::key); known != listed.end()) {
    known->errand = next;
    known->reason = excerpt_of(one.why.message, most_reason_bytes);
    return true;
  }
  size_t bytes = one.what.key.size() + most_reason_bytes;
  for (const refused_key& other : listed) bytes += other.key.size() + other.reason.size();
  if (listed.size() == most_refusals || bytes > most_refusal_bytes) return false;
  listed.push_back({one.what.key, excerpt_of(one.why.message, most_reason_bytes), next});
  context_.self.log().warn("{} cannot bring \"{}\" up to date: {}", session_.title(),
                           excerpt_of(one.what.key, limits::key_bytes), listed.back().reason);
  return true;
}

/// A setback is its key's own only if the target answers otherwise. Fails with what holds the others up.
task<> errand_runner::judge(std::vector<setback> setbacks, std::vector<errand>& again) {
  const auto reached = co_await probe();
  result<> verdict = reached;
  auto& position = session_.position();
  for (setback& one : setbacks) {
    const bool of_target = one.why.code == errc::denied || one.why.code == errc::unavailable;
    if (reached && of_target && list_refusal(one)) continue;
    // Leaving a key off the list costs a comparison, so a target that is full or failing is rather waited for.
    if (reached && (one.why.code == errc::denied || (of_target && position.unlisted > 0))) {
      ++position.unlisted;
      continue;
    }
    if (verdict) verdict = one.why;
    again.push_back(std::move(one.what));
  }
  co_return verdict;
}

task<> errand_runner::run(std::vector<errand> errands) {
  while (!errands.empty()) {
    if (session_.stopped()) co_return session_stopped();
    result<> went = done{};
    const bool in_doubt = !identity_ || context_.self.now() - probed_at_ >= probe_every;
    if (in_doubt || !session_.position().problem.empty()) went = co_await probe();
    std::vector<setback> setbacks;
    if (went) CO_OK(co_await run_some(errands, setbacks));
    if (session_.stopped()) co_return session_stopped();
    if (!setbacks.empty()) went = co_await judge(std::move(setbacks), errands);
    if (went) {
      session_.got_through();
    } else {
      CO_OK(co_await session_.pause_after(went.error()));
    }
  }
  co_return done{};
}

}  // namespace strew::s3
