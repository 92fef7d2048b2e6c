// Why a mirror misses nothing.
//
// Keys come from four places, a page of each in turn: the journal; a *comparison*, which lists both sides; the keys
// that were refused; and the changes that are in doubt. Whichever it is, the target gets what the key holds at that
// moment, and the position moves only afterwards. So a key is right from then until it next changes, and that change is
// in the journal after the position. Wherever the journal cannot vouch for a key, a comparison is owed: at the start,
// after a gap, and after refusals that were too many to list. The target is whole up to the position once none is owed
// and no key is refused.

#include "actors/gateway/courier/mirror_worker.hpp"

#include "actors/gateway/courier/doubts.hpp"
#include "actors/gateway/courier/errands.hpp"

namespace strew::s3 {
namespace {

constexpr duration wait_for_changes = 1s;
constexpr duration first_retry_of_refusals = 1s;
constexpr duration longest_retry_of_refusals = 10s;
constexpr duration first_search_for_unlisted = 1min;
constexpr duration longest_search_for_unlisted = 6h;
/// Retrying takes at most about this share of the time.
constexpr int retry_share = 10;

class mirror_worker {
public:
  mirror_worker(courier_context& context, feed_session& session, mirror_entry mirror)
      : self_(context.self),
        session_(session),
        position_(session.position()),
        mirror_(std::move(mirror)),
        link_(context, session.bucket(), mirror_,
              {[this] { return session_.stopped(); }, std::bind_front(&mirror_worker::wrote, this)}),
        runner_(context, session, mirror_, link_) {}

  task<> step() {
    if (!std::exchange(begun_, true) && position_.doubted) doubts_.add(self_.now(), position_.doubt_from, std::nullopt);
    CO_OK(co_await follow_journal());
    if (position_.comparisons > 0) CO_OK(co_await compare_on());
    if (!position_.refused.empty() && self_.now() >= retry_at_) CO_OK(co_await retry_refusals());
    if (position_.refused.empty()) retry_pause_ = {};
    search_for_unlisted();
    if (position_.comparisons == 0 && position_.refused.empty() && position_.unlisted == 0) {
      position_.whole = position_.version;
      position_.whole_time = position_.time;
    }
    if (review_ || doubts_.due(self_.now())) CO_OK(co_await review_on());
    co_return done{};
  }

private:
  /// A round of comparing the changes that are in doubt.
  struct review {
    instant began;
    uint64_t goal = 0;
    uint64_t version = 0;
    std::string within{};
  };

  void wrote(const std::string& key, bool doubtful) {
    session_.wrote();
    if (!doubtful) return;
    doubts_.add(self_.now(), position_.version, key);
    store_doubts();
  }

  void store_doubts() {
    position_.doubted = doubts_.from().has_value();
    position_.doubt_from = doubts_.from().value_or(0);
  }

  /// One for each key, by its last change.
  task<std::vector<errand>> errands_for(std::vector<key_change> changes, bool in_doubt) {
    std::erase_if(changes,
                  [&](const key_change& one) { return !one.of_latest || (in_doubt && !doubts_.covers(one.key)); });
    // The target may have begun to mirror back since it was last asked.
    const auto is_news = [&](const key_change& one) {
      return std::ranges::count(one.via, mirror_.target) > 0 && !runner_.came_from_target(one.via);
    };
    if (std::ranges::any_of(changes, is_news)) CO_OK(co_await runner_.probe());
    std::map<std::string, errand> by_key;
    for (key_change& one : changes) {
      const auto earlier = by_key.find(one.key);
      const bool only_tags = one.kind == key_change_kind::amended &&
                             (earlier == by_key.end() || earlier->second.kind != errand_kind::send);
      auto kind = only_tags ? errand_kind::retag : errand_kind::send;
      if (in_doubt) kind = errand_kind::mend;
      if (runner_.came_from_target(one.via)) {
        if (!in_doubt && earlier == by_key.end() && !runner_.may_have_crossed(one.key)) continue;
        kind = errand_kind::confirm;
      }
      by_key[one.key] = {one.key, kind, std::move(one.via)};
    }
    std::vector<errand> errands;
    errands.reserve(by_key.size());
    for (auto& [key, one] : by_key) errands.push_back(std::move(one));
    co_return errands;
  }

  task<> follow_journal() {
    const duration patience = position_.comparisons > 0 || review_ ? 0s : wait_for_changes;
    CO_TRY(auto page, co_await session_.read(position_.version, position_.within, patience));
    if (page.damaged) {
      co_return fail(
          errc::lost,
          "some of the bucket's changes are lost, and the target may have their only copy; see `strew repair list`");
    }
    if (page.gap) {
      self_.log().warn("{} has fallen behind the bucket's history, and compares both sides", session_.title());
      page = {.version = page.latest.version, .time = page.latest.time};
      owe_comparison(position_);
      ++position_.gaps;
    }
    CO_TRY(auto errands, co_await errands_for(std::move(page.changes), false));
    CO_OK(co_await runner_.run(std::move(errands)));
    session_.pass(page);
    co_return done{};
  }

  task<> compare_on() {
    CO_OK(co_await runner_.probe());
    if (position_.compared_to.empty()) position_.unlisted = 0;
    const uint64_t disappearances = runner_.disappearances();
    CO_TRY(const auto page, co_await link_.keys_after(position_.compared_to));
    std::vector<errand> errands;
    for (const auto& [key, here, there] : page.entries) {
      if (!here && mirror_.keep_deleted) continue;
      errands.push_back({key, (here && there) || runner_.passes_on() ? errand_kind::weigh : errand_kind::send});
    }
    CO_OK(co_await runner_.run(std::move(errands)));
    if (runner_.disappearances() != disappearances) co_return done{};
    position_.compared_to = page.more ? page.entries.back().key : "";
    if (!page.more) --position_.comparisons;
    co_return done{};
  }

  task<> retry_refusals() {
    const instant began = self_.now();
    std::vector<errand> errands;
    for (const refused_key& one : position_.refused) errands.push_back({one.key, one.errand});
    CO_OK(co_await runner_.run(std::move(errands)));
    retry_pause_ = std::clamp(2 * retry_pause_, first_retry_of_refusals, longest_retry_of_refusals);
    retry_at_ = self_.now() + std::max(retry_pause_, (self_.now() - began) * (retry_share - 1));
    co_return done{};
  }

  /// At once if the listed ones have gone through, since the others are likely to as well.
  void search_for_unlisted() {
    if (position_.comparisons > 0) return;
    if (position_.unlisted == 0) {
      search_at_.reset();
      search_pause_ = {};
    } else if (position_.refused.empty() || (search_at_ && self_.now() >= *search_at_)) {
      search_at_.reset();
      owe_comparison(position_);
    } else if (!search_at_) {
      search_pause_ = std::clamp(4 * search_pause_, first_search_for_unlisted, longest_search_for_unlisted);
      search_at_ = self_.now() + search_pause_;
    }
  }

  task<> review_on() {
    // The version after the position may be a rollback that is partly done.
    if (!review_) review_ = {self_.now(), position_.version + (position_.within.empty() ? 0 : 1), *doubts_.from()};
    if (review_->version < review_->goal) {
      CO_TRY(auto page, co_await session_.read(review_->version, review_->within, 0s));
      if (page.gap) owe_comparison(position_);
      CO_TRY(auto errands, co_await errands_for(std::move(page.changes), true));
      if (!errands.empty()) CO_OK(co_await runner_.probe());  // it may have begun to mirror back
      CO_OK(co_await runner_.run(std::move(errands)));
      review_->version = page.gap ? review_->goal : page.version;
      review_->within = page.within;
    }
    if (review_->version < review_->goal) co_return done{};
    doubts_.looked(review_->began, self_.now());
    review_.reset();
    store_doubts();
    co_return done{};
  }

  service& self_;
  feed_session& session_;
  feed_position& position_;
  const mirror_entry mirror_;
  object_link link_;
  errand_runner runner_;
  bool begun_ = false;
  doubts doubts_;
  std::optional<review> review_;
  instant retry_at_;
  duration retry_pause_{};
  std::optional<instant> search_at_;
  duration search_pause_{};
};

}  // namespace

task<> run_mirror(courier_context& context, feed_session& session, mirror_entry mirror) {
  mirror_worker worker(context, session, std::move(mirror));
  const std::function<task<>()> step = [&worker] { return worker.step(); };
  co_return co_await session.run(step);
}

}  // namespace strew::s3
