#pragma once

#include "actors/gateway/auth/authenticate.hpp"
#include "actors/gateway/gateway.hpp"
#include "actors/gateway/s3/bucket_config.hpp"
#include "actors/store_access/map_access.hpp"

namespace strew::s3 {

/// A bucket, or a snapshot's view of one, as one cluster map describes it.
struct bucket_view {
  map_ptr map{};
  const bucket_entry* entry = nullptr;
  bucket_ref ref{};
  std::shared_ptr<const bucket_config> config{};

  bool is_snapshot() const { return !ref.snapshot.empty(); }
  std::string_view policy_name(policy_id id) const;
};

/// Finds keys and buckets by name for one event loop, and remembers what it has parsed. What it finds is at most a
/// few seconds old; what it does not find has been checked against a quorum.
class directory {
public:
  directory(service& self, const gateway_settings& settings);

  /// The root key needs no storage, so an operator can still ask a node what is wrong.
  task<std::shared_ptr<access_key>> find_key(const std::string& id);
  task<bucket_view> find_bucket(std::string_view name);

private:
  struct known_bucket {
    uint64_t map_version = 0;
    bucket_entry entry;
    std::shared_ptr<const bucket_config> config;
  };
  static constexpr size_t most_known_buckets = 4096;

  result<std::shared_ptr<access_key>> key_in(const known_map& latest, const std::string& id);
  result<std::shared_ptr<const bucket_config>> config_of(const bucket_entry& entry, uint64_t map_version);

  service& self_;
  const gateway_settings& settings_;
  std::shared_ptr<access_key> root_;
  uint64_t keys_version_ = 0;
  std::map<std::string, std::shared_ptr<access_key>> keys_;
  std::map<bucket_id, known_bucket> buckets_;
};

user_names names_in(map_ptr map);

/// What a key's secret is sealed for, so that one key's cannot be given to another.
std::string secret_purpose(std::string_view access_key);

/// Comes before anything is sealed under the master key. The first use ties the store to that key, so that a node
/// started with another cannot write what no other node can read.
task<> confirm_master_key(service& self, const std::string& master);

/// Applies `edit` to the bucket's current entry and commits that, starting over if another change comes first.
task<> change_bucket(service& self, bucket_id id, std::function<result<>(bucket_entry&)> edit);

}  // namespace strew::s3
