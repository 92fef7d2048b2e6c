#include "actors/store_access/bucket_removal.hpp"

#include "messages/reclaim.hpp"
#include "storage/bucket/history.hpp"

namespace strew {
namespace {

/// A fork forms in a moment, so one that has not by now was cut off.
constexpr wall_time longest_forming = 600 * wall_second;

/// Only a pass over the rest of its family frees what a removed bucket alone held.
task<> change_and_tell_family(service& self, bucket_id bucket, registry_editor edit) {
  bucket_id family = bucket;
  const registry_editor noting = [&](const known_map& known) {
    if (const auto* entry = known.find(bucket)) family = family_of(*entry);
    return edit(known);
  };
  CO_OK(co_await change_registry(self, noting));
  const auto known = self.node().board().map();
  const auto rest = known->names.family(family);
  if (rest.empty() || known->find(bucket) != nullptr) co_return done{};
  if (const auto node = self.node().board().live()->responsible_for(raw(rest.front()->id))) {
    self.tell(address_of<role::reclaimer>{*node}, note_garbage{.bucket = rest.front()->id, .relative_gone = true});
  }
  co_return done{};
}

}  // namespace

task<> note_deletion(service& self, bucket_id bucket, uint32_t revivals) {
  return change_and_tell_family(self, bucket, [&self, bucket, revivals](const known_map& known) {
    registry_page edit;
    const auto* entry = known.find(bucket);
    if (entry == nullptr || entry->deleted != 0 || entry->revivals > revivals) return edit;
    if (history_seconds(*entry) == 0) {
      edit.removed_buckets.push_back(bucket);
    } else {
      edit.buckets.emplace_back(*entry).deleted = self.wall();
    }
    return edit;
  });
}

task<> remove_deleted(service& self, bucket_id bucket, uint32_t revivals) {
  return change_and_tell_family(self, bucket, [bucket, revivals](const known_map& known) -> result<registry_page> {
    const auto* entry = known.find(bucket);
    if (entry == nullptr) return registry_page{};
    if (entry->deleted == 0 || entry->revivals != revivals) {
      return fail(errc::conflict, "the bucket has been brought back meanwhile");
    }
    return registry_page{.removed_buckets = {bucket}};
  });
}

wall_time kept_until(const bucket_entry& deleted) {
  const auto seconds = static_cast<wall_time>(std::min(history_seconds(deleted), longest_history_seconds));
  return deleted.deleted + (deleted.forming ? longest_forming : seconds * wall_second);
}

}  // namespace strew
