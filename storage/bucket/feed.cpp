#include "storage/bucket/feed.hpp"

#include <algorithm>

#include "storage/bucket/comparing.hpp"
#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

/// Versions without changes fill no page, so they have a bound of their own.
constexpr uint64_t full_page_versions = 4096;

void describe_created(key_change& change, const object& value) {
  change.kind = key_change_kind::created;
  change.size = value.size;
  change.etag = value.etag;
  if (value.versioned) change.version_id = version_id_of(value);
}

result<key_change> change_in(const batch& changes, const edit& one) {
  key_change change{.key = user_key_of(one.key),
                    .kind = key_change_kind::removed,
                    .of_latest = one.key.starts_with(latest_key("")),
                    .version = changes.mark.version,
                    .place = static_cast<uint32_t>(&one - changes.edits.data()),
                    .time = changes.mark.time,
                    .by = std::string(author_of(changes, one)),
                    .via = one.via,
                    .version_id = one.removed_version};
  if (one.action == edit_action::amended) change.kind = key_change_kind::amended;
  if (one.action == edit_action::amended || one.value.empty() || !one.removed_version.empty()) return change;
  TRY(const auto value, decode<object>(one.value));
  if (value.delete_marker) {
    change.kind = key_change_kind::hidden;
    change.version_id = version_id_of(value);
  } else {
    describe_created(change, value);
  }
  return change;
}

class page_filler {
public:
  explicit page_filler(uint64_t after) : after_(after), page_{{.version = after}} {}

  bool full() const { return full_; }
  journal_page take() { return std::move(page_); }

  result<> add(const std::vector<batch>& batches) {
    for (const batch& changes : batches) {
      if (full_ || changes.mark.version <= page_.changes.version) continue;
      if (changes.mark.version != page_.changes.version + 1)
        return fail(errc::corrupt, "a bucket's journal lacks a version");
      TRY_OK(add(changes));
    }
    return done{};
  }

private:
  result<> add(const batch& changes) {
    auto& found = page_.changes;
    if (changes.note.starts_with(rollback_note)) {
      if (found.version == after_) page_.rollback = changes;
      full_ = true;
      return done{};
    }
    for (const edit& one : changes.edits) {
      if (one.action == edit_action::none || one.action == edit_action::repacked) continue;
      TRY(found.changes.emplace_back(), change_in(changes, one));
      bytes_ += found.changes.back().size;
    }
    found.version = changes.mark.version;
    found.time = changes.mark.time;
    full_ = found.changes.size() >= full_page_keys || bytes_ >= full_page_object_bytes;
    return done{};
  }

  uint64_t after_;
  journal_page page_;
  uint64_t bytes_ = 0;
  bool full_ = false;
};

}  // namespace

std::vector<feed_position> positions_in(const bucket_head& head, const bucket_entry& bucket) {
  const auto position_of = [&](const auto& entry) {
    const auto found = std::ranges::find(head.feeds, entry.id, &feed_position::feed);
    if (found != head.feeds.end()) return *found;
    return feed_position{.feed = entry.id, .version = entry.since, .time = entry.created, .noted = entry.created};
  };
  std::vector<feed_position> all;
  if (bucket.mirror) {
    auto& position = all.emplace_back(position_of(*bucket.mirror));
    if (position.orders < bucket.mirror->orders) {
      position.orders = bucket.mirror->orders;
      position.comparisons = 1;
      position.compared_to.clear();
    }
  }
  for (const webhook_entry& one : bucket.webhooks) all.push_back(position_of(one));
  return all;
}

void set_position(bucket_head& head, feed_position position) {
  const auto found = std::ranges::find(head.feeds, position.feed, &feed_position::feed);
  (found == head.feeds.end() ? head.feeds.emplace_back() : *found) = std::move(position);
}

void forget_removed_feeds(bucket_head& head, const bucket_entry& bucket) {
  std::erase_if(head.feeds, [&](const feed_position& one) {
    return (!bucket.mirror || bucket.mirror->id != one.feed) &&
           std::ranges::count(bucket.webhooks, one.feed, &webhook_entry::id) == 0;
  });
}

void add_doubt(feed_position& position, uint64_t version) {
  position.doubt_from = position.doubted ? std::min(position.doubt_from, version) : version;
  position.doubted = true;
}

task<mark> oldest_for_feeds(history_reader history, bucket_entry bucket, mark wanted, wall_time now) {
  if (bucket.deleted != 0) bucket.mirror.reset();
  auto behind = positions_in(history.head(), bucket);
  std::erase_if(behind,
                [&](const feed_position& one) { return !one.problem.empty() || one.version >= wanted.version; });
  if (behind.empty()) co_return wanted;
  CO_TRY(const auto bound, co_await history.mark_at(now - longest_wait_for_feeds));
  uint64_t version = wanted.version;
  for (const feed_position& one : behind) {
    if (one.version >= bound.version) version = std::min(version, one.version);
  }
  if (version == wanted.version) co_return wanted;
  auto kept = co_await history.mark_of(version);
  if (kept.is(errc::lost)) co_return wanted;
  co_return kept;
}

task<journal_page> changes_after(history_reader history, blob_store& blobs, uint64_t version) {
  auto one = history.head().root;
  while (one.start.version > version) {
    CO_TRY(auto earlier, co_await history.previous(std::move(one)));
    if (!earlier) co_return fail(errc::corrupt, "a bucket's chain of roots ends early");
    one = std::move(*earlier);
  }
  page_filler page(version);
  const span sealed{one.journal, version, std::min(sealed_version(one), version + full_page_versions)};
  CO_TRY(const auto segments, co_await segments_of(blobs, sealed));
  for (const journal_ref& segment : segments) {
    if (page.full()) break;
    CO_TRY(const auto batches, co_await read_batches(blobs, segment));
    CO_OK(page.add(batches));
  }
  if (sealed.up_to == sealed_version(history.head().root)) CO_OK(page.add(history.head().tail));
  co_return page.take();
}

task<read_changes::reply> changes_of_rollback(batch rollback, bucket_view before, bucket_view after,
                                              std::string within) {
  if (!before.recent->gaps.empty() || !after.recent->gaps.empty())
    co_return fail(errc::lost, "part of the bucket's journal is lost");
  read_changes::reply page{.version = rollback.mark.version - 1, .time = rollback.mark.time};
  view_differ differ(std::move(before), std::move(after), latest_key(within) + '\0', latest_key(""));
  for (uint64_t looked_at = 0, bytes = 0; looked_at < full_page_keys && bytes < full_page_object_bytes; ++looked_at) {
    CO_TRY(const auto next, co_await differ.next());
    if (!next) {
      ++page.version;
      page.within.clear();
      break;
    }
    page.within = user_key_of(next->key);
    CO_TRY(const auto was, visible_object(next->before));
    CO_TRY(const auto is, visible_object(next->after));
    if (was && is ? same_content(*was, *is) : !was && !is) continue;
    key_change change{page.within, key_change_kind::removed, true, rollback.mark.version, 0, rollback.mark.time};
    if (!rollback.authors.empty()) change.by = rollback.authors.front();
    if (was && is && was->serial == is->serial) {
      change.kind = key_change_kind::amended;
    } else if (is) {
      describe_created(change, *is);
    }
    bytes += page.changes.emplace_back(std::move(change)).size;
  }
  co_return page;
}

}  // namespace strew
