#include "actors/client/bucket_life.hpp"

#include "actors/client/directory.hpp"
#include "actors/store_access/bucket_removal.hpp"
#include "actors/store_access/catalog_access.hpp"
#include "actors/store_access/record_io.hpp"
#include "storage/bucket/keys.hpp"
#include "storage/placement.hpp"

namespace strew::bucket_life {
namespace {

constexpr size_t max_bucket_name = 63;
constexpr unsigned max_fork_attempts = 8;
constexpr duration pause_between_fork_attempts = 20ms;
/// A pass reads the heads of a whole family.
constexpr size_t max_family_size = 1000;

error no_bucket() {
  return fail(errc::no_such_bucket, "the bucket does not exist");
}

result<> check_name(const std::string& name) {
  if (!name.empty() && name.size() <= max_bucket_name && name.find(snapshot_separator) == std::string::npos)
    return done{};
  return fail(errc::invalid, "a bucket's name has at most 63 characters, and no \"--at--\"");
}

/// The head is written before the map names it, so that a head which is not there always means trouble, never "empty".
task<record_ref> write_first_head(service& self, const bucket_entry& bucket) {
  bucket_head first{.closed = bucket.forming, .family = bucket.family};
  first.latest.time = self.wall();
  first.oldest = first.root.start = first.latest;
  const auto live = self.node().board().live();
  const auto writable = [&](drive_id drive) { return live->writable(drive); };
  CO_TRY(auto record, plan_record(self.node().board().map()->map, raw(bucket.id), 1, writable));
  record_owner founder(self);
  CO_OK(co_await founder.take_over(record, encode(first)));
  co_return record;
}

/// Gives the bucket an ID and an empty head, and enters it.
task<bucket_id> found_bucket(service& self, map_ptr known, bucket_entry bucket) {
  CO_OK(check_name(bucket.name));
  CO_OK(directory::check_policy(known->map, bucket.policy));
  bucket.id = {};
  bucket.deleted = 0;
  bucket.revivals = 0;
  const registry_page alone{.buckets = {bucket}};
  CO_OK(known->names.admits(alone, max_buckets_in(known->map)));
  bucket.created = self.wall();
  if (bucket.forming) bucket.deleted = bucket.created;
  for (backoff retry(self);;) {
    bucket.id = bucket_id{self.random().next()};
    if (is_page_lineage(known->map.cluster, raw(bucket.id))) continue;
    auto head = co_await write_first_head(self, bucket);
    if (head) {
      bucket.head = std::move(*head);
      break;
    }
    CO_OK(co_await retry.after(head.error()));
  }
  const registry_editor enter = [&](const known_map& latest) {
    const bool entered = latest.find(bucket.id) != nullptr || latest.names.is_removed(bucket.id);
    return entered ? registry_page{} : registry_page{.buckets = {bucket}};
  };
  CO_OK(co_await change_registry(self, enter));
  co_return bucket.id;
}

task<> revive(service& self, undelete_bucket request, uint32_t revivals) {
  const registry_editor name_it = [&](const known_map& known) -> result<registry_page> {
    const bucket_entry* kept = known.find(request.bucket);
    if (kept == nullptr) return fail(errc::no_such_bucket, "the bucket is gone for good");
    if (kept->revivals != revivals && kept->name == request.name) return registry_page{};
    if (kept->revivals != revivals) return fail(errc::conflict, "the bucket has been brought back as " + kept->name);
    auto revived = *kept;
    revived.name = request.name;
    revived.settings = request.settings;
    revived.deleted = 0;
    revived.forming = false;
    ++revived.revivals;
    return registry_page{.buckets = {std::move(revived)}};
  };
  co_return co_await change_registry(self, name_it);
}

/// Yields the source's version.
task<uint64_t> fill_fork(service& self, const fork_bucket& request, std::string source_name, bucket_id fork) {
  for (unsigned attempt = 1;; ++attempt) {
    const lend_state wanted{request.at};
    CO_TRY(auto loan, co_await ask_owner(self, request.bucket, wanted));
    const uint64_t version = loan.lent.mark.version;
    adopt_state order{std::move(loan.lent), fmt::format("forked from version {} of {}", version, source_name),
                      request.by};
    const auto adopted = co_await ask_owner(self, fork, std::move(order));
    if (adopted) co_return version;
    if (!adopted.is(errc::conflict) || attempt == max_fork_attempts) co_return adopted.error();
    CO_OK(co_await self.sleep(pause_between_fork_attempts * (1U << attempt)));
  }
}

task<> close_and_note(service& self, bucket_entry bucket, close_bucket order) {
  const auto closed = co_await ask_owner(self, bucket.id, std::move(order));
  // A repeat of a request that succeeded finds the bucket gone.
  if (!closed.is(errc::no_such_bucket)) CO_OK(closed);
  co_return co_await note_deletion(self, bucket.id, bucket.revivals);
}

}  // namespace

task<create_bucket::reply> create(service& self, create_bucket request) {
  CO_TRY(const auto known, co_await verified_map(self));
  request.bucket.family = {};
  request.bucket.forming = false;
  CO_OK(co_await found_bucket(self, known, std::move(request.bucket)));
  co_return create_bucket::reply{};
}

// It is entered before it looks at its source, and gets its name last: see storage/bucket/sharing.hpp.
task<fork_bucket::reply> fork(service& self, fork_bucket request) {
  CO_TRY(const auto known, co_await verified_map(self));
  const bucket_entry* source = known->find(request.bucket);
  if (source == nullptr || source->deleted != 0) co_return no_bucket();
  if (known->names.family(family_of(*source)).size() >= max_family_size) {
    co_return fail(errc::over_quota, "a bucket and its forks are at most 1,000, with the deleted ones that are kept");
  }
  auto entry = *source;
  entry.name = request.name;
  entry.settings = request.settings;
  entry.schedule.reset();
  entry.mirror.reset();
  entry.webhooks.clear();
  entry.sweep.reset();
  entry.family = family_of(*source);
  entry.forming = true;
  CO_TRY(const auto id, co_await found_bucket(self, known, std::move(entry)));

  auto version = co_await fill_fork(self, request, source->name, id);
  if (version) {
    undelete_bucket naming{id, request.name, request.settings};
    const auto named = co_await revive(self, std::move(naming), 0);
    if (named) co_return fork_bucket::reply{id, *version};
    version = named.error();
  }
  std::ignore = co_await remove_deleted(self, id, 0);  // or else it expires
  co_return version.error();
}

task<delete_bucket::reply> remove(service& self, delete_bucket request) {
  CO_TRY(const auto known, co_await verified_map(self));
  const bucket_entry* bucket = known->find(request.bucket);
  if (bucket == nullptr || bucket->deleted != 0) co_return no_bucket();
  close_bucket order{new_ticket(self, std::move(request.by))};
  CO_OK(co_await close_and_note(self, *bucket, std::move(order)));
  co_return delete_bucket::reply{};
}

task<undelete_bucket::reply> undelete(service& self, undelete_bucket request) {
  CO_OK(check_name(request.name));
  CO_TRY(const auto known, co_await verified_map(self));
  const bucket_entry* bucket = known->find(request.bucket);
  if (bucket == nullptr || bucket->forming) co_return no_bucket();
  if (bucket->deleted == 0) co_return fail(errc::conflict, "the bucket has been brought back as " + bucket->name);
  CO_OK(co_await revive(self, std::move(request), bucket->revivals));
  co_return undelete_bucket::reply{};
}

task<purge_bucket::reply> purge(service& self, purge_bucket request) {
  CO_TRY(const auto known, co_await verified_map(self));
  const bucket_entry* bucket = known->find(request.bucket);
  if (bucket == nullptr) co_return no_bucket();
  if (bucket->deleted == 0 && request.even_in_use) {
    if (known->names.family(family_of(*bucket)).size() == 1) {
      co_return fail(errc::invalid, "the bucket shares nothing with a fork; empty it and delete it as usual");
    }
    if (bucket->object_lock) co_return fail(errc::retained, "a bucket with object lock must be emptied first");
    close_bucket order{new_ticket(self), true};
    CO_OK(co_await close_and_note(self, *bucket, std::move(order)));
  }
  CO_OK(co_await remove_deleted(self, bucket->id, bucket->revivals));
  co_return purge_bucket::reply{};
}

}  // namespace strew::bucket_life
