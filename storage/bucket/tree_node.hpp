#pragma once

#include <list>
#include <map>
#include <mutex>
#include <span>

#include "messages/bucket.hpp"
#include "storage/blob_store.hpp"

namespace strew {

/// Views of bytes that something else keeps alive.
struct tree_entry {
  std::string_view key;
  std::string_view value;
};

/// A checked, immutable node of a bucket's tree.
class node_page {
public:
  static result<std::shared_ptr<const node_page>> parse(const buffer& bytes);
  static buffer encode(unsigned level, std::span<const tree_entry> entries);

  unsigned level() const { return node_.level; }
  size_t size() const { return node_.ends.size() / 2; }
  size_t bytes() const { return node_.bytes.size() + (node_.ends.size() * sizeof(uint32_t)); }
  std::string_view key(size_t at) const { return field(2 * at); }
  tree_entry entry(size_t at) const { return {key(at), field((2 * at) + 1)}; }
  /// Shares the node's bytes.
  buffer value(size_t at) const { return node_.bytes.part(node_.ends[2 * at], field((2 * at) + 1).size()); }
  result<tree_child> child(size_t at) const { return decode<tree_child>(value(at)); }

  /// The first entry whose key is not below `wanted`.
  size_t lower_bound(std::string_view wanted) const;
  /// The child of an inner node under which `wanted` belongs.
  size_t child_for(std::string_view wanted) const;

private:
  std::string_view field(size_t at) const;

  tree_node node_;
};

using node_ptr = std::shared_ptr<const node_page>;

buffer make_key_filter(std::span<const tree_entry> entries);
/// How many keys a filter was made of.
size_t keys_in_filter(const buffer& filter);
/// False only if the key is certainly not there. An empty filter knows nothing.
bool filter_admits(const buffer& filter, std::string_view key);

/// The most recently used nodes of all buckets, up to a number of bytes. Any thread may use it.
class node_cache {
public:
  static constexpr size_t default_bytes = size_t{64} << 20U;

  explicit node_cache(size_t max_bytes = default_bytes);

  node_ptr find(const blob_name& name);
  void add(const blob_name& name, node_ptr node);

private:
  static constexpr size_t least_shard_bytes = size_t{8} << 20U;
  static constexpr size_t most_shards = 64;

  using use_list = std::list<std::pair<blob_name, node_ptr>>;

  /// Each has its own lock and its part of the bytes, so that catalogs on many cores seldom meet.
  struct shard {
    std::mutex mutex;
    use_list by_use;
    std::map<blob_name, use_list::iterator> by_name;
    size_t bytes = 0;
  };

  shard& shard_of(const blob_name& name);

  std::vector<shard> shards_;
  size_t shard_bytes_;
};

/// Where one bucket's structures are read from and written to. Both parts outlive it.
struct bucket_store {
  blob_store* blobs = nullptr;
  node_cache* cache = nullptr;

  /// A walk of the whole tree passes `keep_leaf = false`, so as not to push everything else out of the cache.
  task<node_ptr> load_node(piece where, bool keep_leaf = true) const;
};

}  // namespace strew
