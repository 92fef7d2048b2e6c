#pragma once

// The store's buckets, keys and remotes.
//
// Every node has them all in memory, but the cluster map is written whole at each change, so it holds only the latest
// few. The others lie in *pages*: records that never change, which the map names. A later page overrides an earlier
// one. Those written together are a *run*, and a new run takes in the runs before it that are no more than twice its
// size. So an entry is written again about once for each doubling of the registry, and the map names only a few runs.

#include <functional>
#include <map>
#include <memory>
#include <span>
#include <unordered_map>

#include "messages/error.hpp"
#include "messages/map.hpp"

namespace strew {

/// The ID that a bucket's blobs are named by. A bucket and its forks have the same.
inline bucket_id family_of(const bucket_entry& bucket) {
  return bucket.family == bucket_id{} ? bucket.id : bucket.family;
}

/// A page, and the means to look things up in it.
class registry_layer {
public:
  explicit registry_layer(registry_page given);
  registry_layer(const registry_layer&) = delete;

  const registry_page page;
  const size_t bytes;  ///< About what it takes, encoded.

private:
  friend class registry;

  struct mention {
    const bucket_entry* entry = nullptr;
    bool removed = false;
  };

  std::unordered_map<bucket_id, mention> buckets_;
  std::unordered_map<std::string_view, const bucket_entry*> names_;
  std::unordered_multimap<bucket_id, const bucket_entry*> forks_;  ///< By family.
  std::unordered_map<std::string_view, const key_entry*> keys_;    ///< By access key. Null if it was removed.
  std::unordered_multimap<std::string_view, const key_entry*> users_;
  std::map<std::string_view, const remote_entry*> remotes_;  ///< Null if it was removed.
};

using layer_ptr = std::shared_ptr<const registry_layer>;

/// What a list of pages comes to. Cheap to copy, and what it yields lives as long as any copy.
class registry {
public:
  static constexpr size_t max_keys = 10'000;
  static constexpr size_t max_remotes = 1000;
  /// Past this, only entries of ordinary size are taken.
  static constexpr size_t max_bytes = size_t{256} << 20U;

  registry() = default;
  explicit registry(std::vector<layer_ptr> oldest_first) : layers_(std::move(oldest_first)) {}

  // Each is null if there is none. A deleted bucket that is kept for its history has an ID, but no name.
  const bucket_entry* find(bucket_id id) const { return mention_of(id).entry; }
  const bucket_entry* named(std::string_view name) const;
  const key_entry* key(std::string_view access_key) const;
  const key_entry* key_of_user(std::string_view user) const;
  const remote_entry* remote(std::string_view name) const;

  /// The buckets that may need blobs named by this ID, deleted ones too, in order of their own. The one that has the ID
  /// may be long gone, so never use `find` to judge a blob.
  std::vector<const bucket_entry*> family(bucket_id id) const;
  bool needs_blobs_of(bucket_id id) const { return find(id) != nullptr || !family(id).empty(); }

  /// Whether the bucket is gone for good, and not yet reclaimed.
  bool is_removed(bucket_id id) const { return mention_of(id).removed; }
  bool has_buckets() const;

  /// In no order, and with the deleted ones.
  std::vector<std::reference_wrapper<const bucket_entry>> buckets() const;
  /// Without them.
  std::vector<std::reference_wrapper<const bucket_entry>> buckets_by_name() const;
  /// Those that can be brought back, the last deleted first.
  std::vector<std::reference_wrapper<const bucket_entry>> deleted_buckets() const;
  /// Oldest first.
  std::vector<std::reference_wrapper<const key_entry>> keys() const;
  /// In order of name.
  std::vector<std::reference_wrapper<const remote_entry>> remotes() const;
  std::vector<bucket_id> removed_buckets() const;

  /// All of it as one page. If there are pages below it, it must go on saying what it takes out of them.
  registry_page flattened(bool pages_below) const;
  /// What it says of the buckets and keys that an edit names.
  registry_page excerpt(const registry_page& edit) const;
  /// Refuses an edit that would give out a name twice, or pass a bound. An owner who is no admin may have half.
  result<> admits(const registry_page& edit, size_t max_buckets) const;

  const std::vector<layer_ptr>& layers() const { return layers_; }

private:
  registry_layer::mention mention_of(bucket_id id) const;
  result<> admits(const bucket_entry& bucket, size_t max_buckets) const;
  result<> admits(const key_entry& added) const;

  std::vector<layer_ptr> layers_;
};

/// Each has a head on several drives, which are listed whole.
size_t max_buckets_in(const cluster_map& map);

size_t weight_of(const registry_page& page);

/// Adds an edit to what the map holds itself.
void apply_edit(cluster_map& map, const registry_page& edit);

/// What takes the place of the map's recent entries.
struct registry_run {
  size_t kept_pages = 0;  ///< The later ones are in it too.
  std::vector<registry_page> pages{};
};

/// `stored` are the pages that the map names. It is about to be committed.
registry_run plan_run(const cluster_map& map, std::span<const layer_ptr> stored);

/// A page's record can be told from a bucket's head by its lineage alone.
uint64_t page_lineage(cluster_id cluster, uint64_t random);
bool is_page_lineage(cluster_id cluster, uint64_t lineage);

}  // namespace strew
