#include "actors/reclaimer/references.hpp"

#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

constexpr size_t max_references = 100'000;
constexpr size_t blobs_per_page = 16'384;

/// Shows `visit` the pieces of the present objects from a tree key on, until it returns false.
/// Yields the key to go on from; empty at the end.
task<std::string> walk_present(bucket_reader& bucket, head_ptr head, std::string from,
                               std::function<bool(const std::string& key, const std::vector<piece>&)> visit) {
  history_reader history(bucket.store(), head);
  CO_TRY(auto present, co_await history.view_of(head->latest.version));
  view_cursor cursor(std::move(present), false);
  CO_OK(co_await cursor.seek(std::move(from)));
  for (bool more = true; more && cursor.within("");) {
    CO_TRY(const auto pieces, co_await pieces_of_entry(*bucket.store().blobs, cursor.key(), cursor.value()));
    more = visit(cursor.key(), pieces);
    CO_OK(co_await cursor.next());
  }
  co_return cursor.within("") ? cursor.key() : "";
}

}  // namespace

task<find_references::reply> references_to(bucket_reader& bucket, std::vector<segment_name> segments) {
  find_references::reply reply{.complete = true};
  const auto head = co_await bucket.verified_head();
  if (head.is(errc::no_such_bucket)) co_return reply;
  CO_OK(head);
  const std::set<segment_name> wanted(segments.begin(), segments.end());
  std::map<std::pair<segment_name, std::string>, bool> found;
  const auto note = [&](std::string_view key, const piece& where, bool live) {
    const auto [first, end] = segment_numbers(where);
    auto one = wanted.lower_bound({where.blob.name, first});
    for (; one != wanted.end() && *one < segment_name{where.blob.name, end}; ++one) {
      reply.complete = reply.complete && found.size() < max_references;
      if (found.size() < max_references) found[{*one, user_key_of(key)}] |= live;
    }
  };
  // Structure counts as live: it is not worth another walk to tell which of it only history needs.
  const reach_visitor retained = [&](const reached& one) {
    note(one.entry.key, one.where, one.by == holder::structure);
  };
  const auto walked = co_await walk_retained(bucket.store(), *head, retained);
  const std::function present = [&](const std::string& key, const std::vector<piece>& pieces) {
    for (const auto& one : pieces) note(key, one, true);
    return true;
  };
  if (!found.empty() || !walked) {
    const auto listed = co_await walk_present(bucket, *head, "", present);
    reply.complete = reply.complete && walked.ok() && listed.ok();
  }
  for (const auto& [reference, live] : found) reply.references.push_back({reference.first, reference.second, live});
  co_return reply;
}

task<list_blobs::reply> present_blobs(bucket_reader& bucket, std::string from) {
  CO_TRY(const auto head, co_await bucket.verified_head());
  list_blobs::reply reply;
  std::set<std::pair<blob_name, uint64_t>> listed;
  const std::function collect = [&](const std::string& /*key*/, const std::vector<piece>& pieces) {
    for (const auto& one : pieces) {
      if (listed.emplace(one.blob.name, one.blob.size).second) reply.blobs.push_back(one.blob);
    }
    return reply.blobs.size() < blobs_per_page;
  };
  CO_TRY(reply.next, co_await walk_present(bucket, head, std::move(from), collect));
  co_return reply;
}

}  // namespace strew
