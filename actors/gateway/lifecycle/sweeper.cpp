#include "actors/gateway/lifecycle/sweeper.hpp"

#include <algorithm>

#include "actors/framework/board.hpp"
#include "actors/gateway/limits.hpp"
#include "actors/gateway/protocol/lifecycle_rules.hpp"
#include "actors/gateway/s3/bucket_config.hpp"
#include "actors/gateway/transfer/client_calls.hpp"
#include "actors/store_access/map_access.hpp"
#include "codec/checksum.hpp"

namespace strew::s3 {
namespace {

constexpr duration look_period = 2s;
/// Rules go by days, and disks can sleep in between.
constexpr duration sweep_period = 6h;
constexpr duration retry_period = 1min;
/// Each note is a change of the registry, which all nodes read.
constexpr duration note_progress_every = 1min;
constexpr size_t changes_at_once = 16;

/// A sweep that has long stood still starts over, or an entry that always fails would shield all those before it.
sweep_progress start_of_sweep(const bucket_entry& bucket, wall_time now) {
  const uint32_t crc = crc32c(setting_of(bucket, setting::lifecycle));
  const auto& noted = bucket.sweep;
  if (noted && noted->rules_crc == crc && std::abs(now - noted->since) < to_micros(sweep_period)) return *noted;
  return {.rules_crc = crc};
}

/// One pass over one bucket, or the rest of one that was cut short.
class bucket_sweep {
public:
  bucket_sweep(service& self, const bucket_entry& bucket)
      : self_(self),
        bucket_{.id = bucket.id},
        document_(setting_of(bucket, setting::lifecycle)),
        reached_(start_of_sweep(bucket, self.wall())),
        noted_(self.now()) {}

  task<> run() {
    auto swept = co_await apply_rules();
    std::optional<sweep_progress> rest;
    if (!swept && reached_.since != 0) rest = reached_;
    std::ignore = co_await note(std::move(rest));
    co_return swept;
  }

  uint64_t expired() const { return expired_; }

private:
  task<> apply_rules() {
    CO_TRY(const auto root, parse_xml(document_, setting::lifecycle.root));
    CO_TRY(const auto rules, parse_lifecycle(root));
    if (rules.empty()) co_return done{};
    if (!reached_.uploads) {
      CO_OK(co_await walk(list_kind::versions, rules));
      reached_ = {.rules_crc = reached_.rules_crc, .uploads = true, .since = self_.wall()};
    }
    co_return co_await walk(list_kind::uploads, rules);
  }

  static std::string shared_prefix(const lifecycle_rules& rules) {
    auto prefix = rules.front().prefix;
    for (const auto& rule : rules) prefix.erase(std::ranges::mismatch(prefix, rule.prefix).in1, prefix.end());
    return prefix;
  }

  task<> walk(list_kind kind, const lifecycle_rules& rules) {
    expiry_planner planner(rules, self_.node().expiring_time());
    list_bucket next{bucket_, {.kind = kind, .prefix = shared_prefix(rules), .limit = limits::page_entries}};
    next.query.after_key = reached_.after_key;
    // The last key of a page may have more entries on the next.
    std::string last_key = reached_.after_key;
    std::string last_whole_key = last_key;
    const auto see = kind == list_kind::uploads ? &expiry_planner::see_upload : &expiry_planner::see_version;
    for (bool more = true; more;) {
      if (!rules_stand()) co_return done{};
      CO_TRY(const auto page, co_await ask_client(self_, next));
      // A page's changes have waited for this listing, which starts from an entry that they may remove.
      CO_OK(co_await apply_all(planner.take_due()));
      if (std::exchange(reached_.after_key, last_whole_key) != last_whole_key) reached_.since = self_.wall();
      if (self_.now() - noted_ >= note_progress_every) std::ignore = co_await note(reached_);
      for (const auto& entry : page.listing.entries) {
        (planner.*see)(entry);
        if (entry.key != last_key) last_whole_key = std::exchange(last_key, entry.key);
      }
      more = page.listing.truncated;
      next.query.after_key = page.listing.next_key;
      next.query.after_id = page.listing.next_id;
    }
    planner.end_listing();
    co_return co_await apply_all(planner.take_due());
  }

  /// For whichever node sweeps next.
  task<> note(std::optional<sweep_progress> progress) {
    noted_ = self_.now();
    const registry_editor edit = [&](const known_map& known) {
      registry_page page;
      if (const auto* entry = known.find(bucket_.id); entry != nullptr && entry->sweep != progress)
        page.buckets.emplace_back(*entry).sweep = progress;
      return page;
    };
    co_return co_await change_registry(self_, edit);
  }

  task<> apply_all(std::vector<change> due) {
    const std::function<task<>(size_t)> step = [&](size_t index) { return apply(due[index]); };
    co_return co_await for_each_index(due.size(), changes_at_once, step);
  }

  task<> apply(change one) {
    if (!rules_stand()) co_return done{};
    apply_change message{.bucket = bucket_, .change = std::move(one), .by = "lifecycle"};
    const auto applied = co_await ask_client(self_, std::move(message));
    if (applied) ++expired_;
    // What is locked, or has changed since it was listed, is left for a later sweep.
    if (applied || applied.is(errc::retained) || applied.is(errc::precondition_failed) ||
        applied.is(errc::no_such_upload) || applied.is(errc::no_such_version)) {
      co_return done{};
    }
    co_return applied.error();
  }

  /// Someone who takes a mistaken rule back wants it to stop at once.
  bool rules_stand() const {
    const auto known = self_.node().board().map();
    const auto* entry = known->find(bucket_.id);
    return entry != nullptr && entry->deleted == 0 && setting_of(*entry, setting::lifecycle) == document_;
  }

  service& self_;
  bucket_ref bucket_;
  std::string document_;
  sweep_progress reached_;
  instant noted_;
  uint64_t expired_ = 0;
};

struct sweep_turn {
  std::string document;
  instant next;
};

task<instant> sweep_bucket(service& self, const bucket_entry& bucket) {
  bucket_sweep sweep(self, bucket);
  const auto swept = co_await sweep.run();
  if (sweep.expired() > 0) self.log().info("lifecycle rules expired {} entries of {}", sweep.expired(), bucket.name);
  if (swept) co_return self.now() + sweep_period;
  self.log().warn("the lifecycle rules of {} will be tried again in a minute: {}", bucket.name, swept.error().message);
  co_return self.now() + retry_period;
}

}  // namespace

task<> sweep_buckets(service& self) {
  std::map<bucket_id, sweep_turn> turns;
  const auto& news = self.node().board();
  for (;;) {
    CO_OK(co_await self.sleep(look_period));
    const auto known = news.map();
    if (!known || !news.obstacle().empty()) continue;
    std::erase_if(turns, [&](const auto& turn) { return known->find(turn.first) == nullptr; });
    for (const bucket_entry& bucket : known->names.buckets()) {
      const auto document = setting_of(bucket, setting::lifecycle);
      if (document.empty() || bucket.deleted != 0 ||
          news.live()->gateway_for(bucket.id, self.node().id()) != self.node().id()) {
        turns.erase(bucket.id);
        continue;
      }
      auto& turn = turns[bucket.id];
      if (turn.document == document && self.now() < turn.next) continue;
      turn.document = document;
      CO_TRY(turn.next, co_await sweep_bucket(self, bucket));
    }
  }
}

}  // namespace strew::s3
