#include "actors/reclaimer/references.hpp"

#include "actors/store_access/map_access.hpp"
#include "storage/bucket/keys.hpp"

namespace strew {
namespace {

constexpr size_t max_references = 100'000;

/// Shows `visit` the pieces of the present objects that can still be found.
task<> walk_present(bucket_reader& bucket, head_ptr head,
                    std::function<void(const std::string& key, const std::vector<piece>&)> visit) {
  history_reader history(bucket.store(), head);
  CO_TRY(auto present, co_await history.view_of(head->latest.version));
  view_cursor cursor(std::move(present), false);
  cursor.pass_over_lost([](std::string_view, std::string_view) {});
  CO_OK(co_await cursor.seek(""));
  while (cursor.within("")) {
    const auto pieces = co_await pieces_of_entry(*bucket.store().blobs, cursor.key(), cursor.value());
    if (!pieces.is(errc::lost)) CO_OK(pieces);
    if (pieces) visit(cursor.key(), *pieces);
    CO_OK(co_await cursor.next());
  }
  co_return done{};
}

task<> add_references(bucket_reader& bucket, std::string name, const std::set<segment_name>& wanted,
                      find_references::reply& reply) {
  const size_t room = max_references - reply.references.size();
  const auto head = co_await bucket.verified_head();
  if (head.is(errc::no_such_bucket)) co_return done{};
  CO_OK(head);
  std::map<std::pair<segment_name, std::string>, bool> found;
  const auto note = [&](std::string_view key, const piece& where, bool live) {
    const auto [first, end] = segment_numbers(where);
    auto one = wanted.lower_bound({where.blob.name, first});
    for (; one != wanted.end() && *one < segment_name{where.blob.name, end}; ++one) {
      reply.complete = reply.complete && found.size() < room;
      if (found.size() < room) found[{*one, user_key_of(key)}] |= live;
    }
  };
  // Structure counts as live: it is not worth another walk to tell which of it only history needs.
  const reach_visitor retained = [&](const reached& one) {
    note(one.entry.key, one.where, one.by == holder::structure);
  };
  const auto walked = co_await walk_retained(bucket.store(), *head, retained);
  const std::function present = [&](const std::string& key, const std::vector<piece>& pieces) {
    for (const auto& one : pieces) note(key, one, true);
  };
  reply.complete = reply.complete && walked && *walked == 0;
  if (!found.empty() || !walked) {
    const auto listed = co_await walk_present(bucket, *head, present);
    reply.complete = reply.complete && listed.ok();
  }
  for (const auto& [reference, live] : found)
    reply.references.push_back({reference.first, reference.second, live, name});
  co_return done{};
}

}  // namespace

task<find_references::reply> references_to(service& self, node_cache& cache, find_references request) {
  find_references::reply reply{.complete = true};
  const std::set<segment_name> wanted(request.segments.begin(), request.segments.end());
  CO_TRY(const auto known, co_await verified_map(self));
  for (const bucket_entry* member : known->names.family(request.bucket)) {
    bucket_reader bucket(self, member->id, cache);
    CO_OK(co_await add_references(bucket, member->name, wanted, reply));
  }
  co_return reply;
}

}  // namespace strew
