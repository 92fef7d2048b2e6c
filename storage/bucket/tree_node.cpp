#include "storage/bucket/tree_node.hpp"

#include <algorithm>

#include "codec/checksum.hpp"

namespace strew {
namespace {

/// About one false "maybe" in a hundred.
constexpr size_t filter_bits_per_key = 10;
constexpr unsigned filter_probes = 6;

size_t filter_bit(uint64_t hash, unsigned probe, size_t filter_bytes) {
  return mix(hash + probe) % (filter_bytes * 8);
}

}  // namespace

result<node_ptr> node_page::parse(const buffer& bytes) {
  auto page = std::make_shared<node_page>();
  TRY(page->node_, decode<tree_node>(bytes));
  const auto& ends = page->node_.ends;
  bool sound =
      !ends.empty() && ends.size() % 2 == 0 && std::ranges::is_sorted(ends) && ends.back() == page->node_.bytes.size();
  for (size_t at = 1; sound && at < page->size(); ++at) sound = page->key(at - 1) < page->key(at);
  if (!sound) return fail(errc::corrupt, "a tree node is malformed");
  return page;
}

buffer node_page::encode(unsigned level, std::span<const tree_entry> entries) {
  size_t size = 0;
  for (const auto& entry : entries) size += entry.key.size() + entry.value.size();
  tree_node node{.level = static_cast<uint8_t>(level), .bytes = buffer::allocate(size)};
  node.ends.reserve(2 * entries.size());
  size_t end = 0;
  for (const auto& entry : entries) {
    for (const auto field : {entry.key, entry.value}) {
      end += field.copy(reinterpret_cast<char*>(node.bytes.writable()) + end, field.size());
      node.ends.push_back(static_cast<uint32_t>(end));
    }
  }
  return strew::encode(node);
}

std::string_view node_page::field(size_t at) const {
  const size_t start = at == 0 ? 0 : node_.ends[at - 1];
  return node_.bytes.view().substr(start, node_.ends[at] - start);
}

size_t node_page::lower_bound(std::string_view wanted) const {
  size_t low = 0;
  for (size_t high = size(); low < high;) {
    const size_t middle = low + ((high - low) / 2);
    if (key(middle) < wanted) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

size_t node_page::child_for(std::string_view wanted) const {
  const size_t at = lower_bound(wanted);
  return at == 0 || (at < size() && key(at) == wanted) ? at : at - 1;
}

buffer make_key_filter(std::span<const tree_entry> entries) {
  auto filter = buffer::allocate(((entries.size() * filter_bits_per_key) / 8) + 1);
  std::fill_n(filter.writable(), filter.size(), 0);
  for (const auto& entry : entries) {
    const uint64_t hash = hash64(entry.key);
    for (unsigned probe = 0; probe < filter_probes; ++probe) {
      const size_t bit = filter_bit(hash, probe, filter.size());
      filter.writable()[bit / 8] |= 1U << (bit % 8);
    }
  }
  return filter;
}

size_t keys_in_filter(const buffer& filter) {
  return filter.empty() ? 0 : ((filter.size() * 8) - 1) / filter_bits_per_key;
}

bool filter_admits(const buffer& filter, std::string_view key) {
  if (filter.empty()) return true;
  const uint64_t hash = hash64(key);
  for (unsigned probe = 0; probe < filter_probes; ++probe) {
    const size_t bit = filter_bit(hash, probe, filter.size());
    if ((filter.data()[bit / 8] & (1U << (bit % 8))) == 0) return false;
  }
  return true;
}

node_cache::node_cache(size_t max_bytes)
    : shards_(std::clamp<size_t>(max_bytes / least_shard_bytes, 1, most_shards)),
      shard_bytes_(max_bytes / shards_.size()) {}

node_cache::shard& node_cache::shard_of(const blob_name& name) {
  return shards_[name.salt % shards_.size()];
}

node_ptr node_cache::find(const blob_name& name) {
  shard& part = shard_of(name);
  const std::lock_guard lock(part.mutex);
  const auto found = part.by_name.find(name);
  if (found == part.by_name.end()) return nullptr;
  part.by_use.splice(part.by_use.begin(), part.by_use, found->second);
  return found->second->second;
}

void node_cache::add(const blob_name& name, node_ptr node) {
  shard& part = shard_of(name);
  const std::lock_guard lock(part.mutex);
  if (part.by_name.contains(name)) return;
  part.bytes += node->bytes();
  part.by_name.emplace(name, part.by_use.emplace(part.by_use.begin(), name, std::move(node)));
  for (; part.bytes > shard_bytes_; part.by_use.pop_back()) {
    part.bytes -= part.by_use.back().second->bytes();
    part.by_name.erase(part.by_use.back().first);
  }
}

task<node_ptr> bucket_store::load_node(piece where, bool keep_leaf) const {
  if (auto cached = cache->find(where.blob.name)) co_return cached;
  CO_TRY(const auto bytes, co_await blobs->read(where));
  CO_TRY(auto node, node_page::parse(buffer::copy_of(bytes.view())));  // they may be part of a far larger read
  if (keep_leaf || node->level() > 0) cache->add(where.blob.name, node);
  co_return node;
}

}  // namespace strew
