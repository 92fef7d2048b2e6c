#include "storage/registry.hpp"

#include <algorithm>
#include <ranges>
#include <set>

#include "codec/checksum.hpp"

namespace strew {
namespace {

constexpr size_t registry_page_bytes = size_t{1} << 20U;
constexpr size_t ordinary_entry_bytes = size_t{2} << 10U;
constexpr uint64_t page_number_bits = 0xffff'ffff;

size_t bytes_of(const bucket_entry& bucket) {
  constexpr size_t fixed = 160;
  constexpr size_t each_setting = 32;
  size_t bytes = fixed + bucket.name.size() + bucket.owner.size() + (bucket.head.members.size() * sizeof(member));
  for (const attribute& one : bucket.settings) bytes += each_setting + one.name.size() + one.value.size();
  if (bucket.mirror) bytes += fixed;
  if (bucket.sweep) bytes += each_setting + bucket.sweep->after_key.size();
  for (const webhook_entry& one : bucket.webhooks)
    bytes += fixed + one.url.size() + one.prefix.size() + one.token.size();
  return bytes;
}

size_t bytes_of(const key_entry& key) {
  constexpr size_t fixed = 80;
  constexpr size_t each_grant = 32;
  size_t bytes =
      fixed + key.name.size() + key.user.size() + key.access_key.size() + key.secret.size() + key.former_secret.size();
  for (const key_grant& one : key.scope) bytes += each_grant + one.bucket.size() + one.prefix.size();
  return bytes;
}

size_t bytes_of(const remote_entry& remote) {
  constexpr size_t fixed = 160;
  return fixed + remote.url.size() + remote.access_key.size() + remote.secret.size();
}

size_t bytes_of(bucket_id /*id*/) {
  return sizeof(bucket_id);
}

size_t bytes_of(const std::string& access_key) {
  return access_key.size() + (2 * sizeof(uint64_t));
}

/// Calls `visit` with each of a page's lists, as a pointer to a member.
template <class Visit>
void for_each_list(Visit visit) {
  visit(&registry_page::buckets);
  visit(&registry_page::removed_buckets);
  visit(&registry_page::forgotten_buckets);
  visit(&registry_page::keys);
  visit(&registry_page::removed_keys);
  visit(&registry_page::remotes);
  visit(&registry_page::removed_remotes);
}

std::vector<registry_page> cut_into_pages(registry_page whole, uint64_t run) {
  std::vector<registry_page> pages;
  size_t bytes = registry_page_bytes;
  for_each_list([&](auto list) {
    for (auto& one : whole.*list) {
      if (bytes >= registry_page_bytes) {
        pages.push_back({.run = run});
        bytes = 0;
      }
      bytes += bytes_of(one);
      (pages.back().*list).push_back(std::move(one));
    }
  });
  return pages;
}

}  // namespace

size_t weight_of(const registry_page& page) {
  size_t bytes = 0;
  for_each_list([&](auto list) {
    for (const auto& one : page.*list) bytes += bytes_of(one);
  });
  return bytes;
}

registry_layer::registry_layer(registry_page given) : page(std::move(given)), bytes(weight_of(page)) {
  for (const bucket_entry& bucket : page.buckets) {
    buckets_[bucket.id] = {&bucket};
    if (bucket.deleted == 0) names_[bucket.name] = &bucket;
    if (bucket.family != bucket_id{}) forks_.emplace(bucket.family, &bucket);
  }
  for (const bucket_id id : page.removed_buckets) buckets_[id] = {.removed = true};
  for (const bucket_id id : page.forgotten_buckets) buckets_[id] = {};
  for (const key_entry& key : page.keys) {
    keys_[key.access_key] = &key;
    users_.emplace(key.user, &key);
  }
  for (const std::string& access_key : page.removed_keys) keys_[access_key] = nullptr;
  for (const remote_entry& remote : page.remotes) remotes_[remote.name] = &remote;
  for (const std::string& name : page.removed_remotes) remotes_[name] = nullptr;
}

registry_layer::mention registry::mention_of(bucket_id id) const {
  for (const auto& layer : std::views::reverse(layers_)) {
    if (const auto found = layer->buckets_.find(id); found != layer->buckets_.end()) return found->second;
  }
  return {};
}

const bucket_entry* registry::named(std::string_view name) const {
  for (const auto& layer : std::views::reverse(layers_)) {
    const auto found = layer->names_.find(name);
    if (found != layer->names_.end() && find(found->second->id) == found->second) return found->second;
  }
  return nullptr;
}

const key_entry* registry::key(std::string_view access_key) const {
  for (const auto& layer : std::views::reverse(layers_)) {
    if (const auto found = layer->keys_.find(access_key); found != layer->keys_.end()) return found->second;
  }
  return nullptr;
}

const key_entry* registry::key_of_user(std::string_view user) const {
  for (const auto& layer : layers_) {
    for (auto [next, end] = layer->users_.equal_range(user); next != end; ++next) {
      if (key(next->second->access_key) == next->second) return next->second;
    }
  }
  return nullptr;
}

const remote_entry* registry::remote(std::string_view name) const {
  for (const auto& layer : std::views::reverse(layers_)) {
    if (const auto found = layer->remotes_.find(name); found != layer->remotes_.end()) return found->second;
  }
  return nullptr;
}

std::vector<const bucket_entry*> registry::family(bucket_id id) const {
  std::vector<const bucket_entry*> members;
  if (const auto* first = find(id); first != nullptr && first->family == bucket_id{}) members.push_back(first);
  for (const auto& layer : layers_) {
    for (auto [next, end] = layer->forks_.equal_range(id); next != end; ++next) {
      if (find(next->second->id) == next->second) members.push_back(next->second);
    }
  }
  std::ranges::sort(members, {}, &bucket_entry::id);
  return members;
}

bool registry::has_buckets() const {
  const auto is_current = [this](const bucket_entry& bucket) { return find(bucket.id) == &bucket; };
  return std::ranges::any_of(layers_,
                             [&](const auto& layer) { return std::ranges::any_of(layer->page.buckets, is_current); });
}

std::vector<std::reference_wrapper<const bucket_entry>> registry::buckets() const {
  std::vector<std::reference_wrapper<const bucket_entry>> all;
  for (const auto& layer : layers_) {
    for (const bucket_entry& bucket : layer->page.buckets) {
      if (find(bucket.id) == &bucket) all.emplace_back(bucket);
    }
  }
  return all;
}

std::vector<std::reference_wrapper<const bucket_entry>> registry::buckets_by_name() const {
  auto all = buckets();
  std::erase_if(all, [](const bucket_entry& one) { return one.deleted != 0; });
  std::ranges::sort(all, {}, &bucket_entry::name);
  return all;
}

std::vector<std::reference_wrapper<const bucket_entry>> registry::deleted_buckets() const {
  auto all = buckets();
  std::erase_if(all, [](const bucket_entry& one) { return one.deleted == 0 || one.forming; });
  std::ranges::sort(all, std::greater(), &bucket_entry::deleted);
  return all;
}

std::vector<std::reference_wrapper<const key_entry>> registry::keys() const {
  std::vector<std::reference_wrapper<const key_entry>> all;
  for (const auto& layer : layers_) {
    for (const key_entry& one : layer->page.keys) {
      if (key(one.access_key) == &one) all.emplace_back(one);
    }
  }
  return all;
}

std::vector<std::reference_wrapper<const remote_entry>> registry::remotes() const {
  std::vector<std::reference_wrapper<const remote_entry>> all;
  for (const auto& layer : layers_) {
    for (const remote_entry& one : layer->page.remotes) {
      if (remote(one.name) == &one) all.emplace_back(one);
    }
  }
  std::ranges::sort(all, {}, &remote_entry::name);
  return all;
}

std::vector<bucket_id> registry::removed_buckets() const {
  std::set<bucket_id> all;
  for (const auto& layer : layers_) {
    for (const bucket_id id : layer->page.removed_buckets) {
      if (is_removed(id)) all.insert(id);
    }
  }
  return {all.begin(), all.end()};
}

registry_page registry::flattened(bool pages_below) const {
  registry_page whole{.removed_buckets = removed_buckets()};
  auto all = buckets();
  std::ranges::sort(all, {}, [](const bucket_entry& one) { return std::tie(one.name, one.id); });
  whole.buckets.assign(all.begin(), all.end());
  for (const key_entry& one : keys()) whole.keys.push_back(one);
  for (const remote_entry& one : remotes()) whole.remotes.push_back(one);
  if (!pages_below) return whole;
  std::set<bucket_id> forgotten;
  std::set<std::string> removed_keys;
  std::set<std::string> removed_remotes;
  for (const auto& layer : layers_) {
    for (const bucket_id id : layer->page.forgotten_buckets) {
      if (find(id) == nullptr && !is_removed(id)) forgotten.insert(id);
    }
    for (const std::string& access_key : layer->page.removed_keys) {
      if (key(access_key) == nullptr) removed_keys.insert(access_key);
    }
    for (const std::string& name : layer->page.removed_remotes) {
      if (remote(name) == nullptr) removed_remotes.insert(name);
    }
  }
  whole.forgotten_buckets.assign(forgotten.begin(), forgotten.end());
  whole.removed_keys.assign(removed_keys.begin(), removed_keys.end());
  whole.removed_remotes.assign(removed_remotes.begin(), removed_remotes.end());
  return whole;
}

registry_page registry::excerpt(const registry_page& edit) const {
  registry_page said;
  const auto note_bucket = [&](bucket_id id) {
    if (const auto* bucket = find(id)) said.buckets.push_back(*bucket);
    if (is_removed(id)) said.removed_buckets.push_back(id);
  };
  const auto note_key = [&](const std::string& access_key) {
    if (const auto* found = key(access_key)) said.keys.push_back(*found);
  };
  const auto note_remote = [&](const std::string& name) {
    if (const auto* found = remote(name)) said.remotes.push_back(*found);
  };
  std::ranges::for_each(edit.buckets, note_bucket, &bucket_entry::id);
  std::ranges::for_each(edit.removed_buckets, note_bucket);
  std::ranges::for_each(edit.forgotten_buckets, note_bucket);
  std::ranges::for_each(edit.keys, note_key, &key_entry::access_key);
  std::ranges::for_each(edit.removed_keys, note_key);
  std::ranges::for_each(edit.remotes, note_remote, &remote_entry::name);
  std::ranges::for_each(edit.removed_remotes, note_remote);
  return said;
}

result<> registry::admits(const registry_page& edit, size_t max_buckets) const {
  for (const bucket_entry& bucket : edit.buckets) TRY_OK(admits(bucket, max_buckets));
  for (const key_entry& one : edit.keys) TRY_OK(admits(one));
  for (const remote_entry& one : edit.remotes) {
    if (remote(one.name) == nullptr && remotes().size() >= max_remotes)
      return fail(errc::over_quota, "a store has at most 1,000 remotes");
  }
  return done{};
}

// Counting takes a walk of all, so it is done only if the pages together come near a bound.
result<> registry::admits(const bucket_entry& bucket, size_t max_buckets) const {
  size_t listed = 0;
  size_t bytes = 0;
  for (const auto& layer : layers_) {
    listed += layer->page.buckets.size();
    bytes += layer->bytes;
  }
  const bucket_entry* before = find(bucket.id);
  if (const auto* other = named(bucket.name); bucket.deleted == 0 && other != nullptr && other != before) {
    return fail(errc::exists, "a bucket of that name exists already");
  }
  const bool grows = (before == nullptr || before->settings != bucket.settings) &&
                     bytes_of(bucket) > std::max(ordinary_entry_bytes, before == nullptr ? 0 : bytes_of(*before));
  const key_entry* owner = key_of_user(bucket.owner);
  const size_t shares = owner != nullptr && !owner->admin ? 2 : 1;
  if ((before != nullptr || listed < max_buckets / shares) && (!grows || bytes < max_bytes / shares)) return done{};

  struct tally {
    size_t buckets = 0;
    size_t bytes = 0;
  } all, owned;
  for (const bucket_entry& one : buckets()) {
    all = {all.buckets + 1, all.bytes + bytes_of(one)};
    if (one.owner == bucket.owner) owned = {owned.buckets + 1, owned.bytes + bytes_of(one)};
  }
  if (before == nullptr && all.buckets >= max_buckets) {
    return fail(errc::over_quota, fmt::format("this store has as many buckets as it can take, which is {}; deleted "
                                              "ones count until their history ends, or `strew bucket purge`",
                                              max_buckets));
  }
  if (before == nullptr && owned.buckets >= max_buckets / shares) {
    return fail(errc::over_quota, fmt::format("one key may own {} buckets, which is half of all; deleted ones count "
                                              "until their history ends, or `strew bucket purge`",
                                              max_buckets / shares));
  }
  if (!grows || (all.bytes < max_bytes && owned.bytes < max_bytes / shares)) return done{};
  return fail(
      errc::over_quota,
      "the settings of all buckets together would pass 256 MiB, or those of one key's 128 MiB; remove some large ones");
}

result<> registry::admits(const key_entry& added) const {
  if (const key_entry* before = key(added.access_key)) {
    if (before->user == added.user && before->name == added.name) return done{};
    return fail(errc::exists, fmt::format("key \"{}\" has that access key already", before->name));
  }
  const auto all = keys();
  if (std::ranges::count(all, added.name, &key_entry::name) > 0) {
    return fail(errc::exists, fmt::format("key \"{}\" exists already; remove it or choose another name", added.name));
  }
  if (all.size() >= max_keys) return fail(errc::over_quota, "a store has at most 10,000 keys");
  return done{};
}

size_t max_buckets_in(const cluster_map& map) {
  constexpr size_t buckets_per_drive = 2'000;
  return std::clamp<size_t>(map.drives.size() * buckets_per_drive, 20'000, 100'000);
}

void apply_edit(cluster_map& map, const registry_page& edit) {
  const registry both(
      {std::make_shared<registry_layer>(std::move(map.recent)), std::make_shared<registry_layer>(edit)});
  map.recent = both.flattened(!map.pages.empty());
}

registry_run plan_run(const cluster_map& map, std::span<const layer_ptr> stored) {
  size_t kept = stored.size();
  for (size_t bytes = weight_of(map.recent); kept > 0;) {
    size_t first = kept;
    size_t run_bytes = 0;
    while (first > 0 && stored[first - 1]->page.run == stored[kept - 1]->page.run) run_bytes += stored[--first]->bytes;
    if (run_bytes > 2 * bytes) break;
    bytes += run_bytes;
    kept = first;
  }
  std::vector<layer_ptr> merged(stored.begin() + static_cast<ptrdiff_t>(kept), stored.end());
  merged.push_back(std::make_shared<registry_layer>(map.recent));
  return {kept, cut_into_pages(registry(std::move(merged)).flattened(kept > 0), map.version)};
}

uint64_t page_lineage(cluster_id cluster, uint64_t random) {
  return (mix(raw(cluster)) & ~page_number_bits) | (random & page_number_bits);
}

bool is_page_lineage(cluster_id cluster, uint64_t lineage) {
  return page_lineage(cluster, lineage) == lineage;
}

}  // namespace strew
