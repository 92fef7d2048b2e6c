#pragma once

#include "actors/gateway/auth/authenticate.hpp"
#include "actors/gateway/gateway.hpp"
#include "actors/gateway/s3/bucket_config.hpp"
#include "actors/gateway/transfer/master_key.hpp"
#include "actors/store_access/map_access.hpp"

namespace strew::s3 {

/// A bucket, or a snapshot's view of one, as one cluster map describes it.
struct bucket_view {
  map_ptr map{};
  const bucket_entry* entry = nullptr;
  bucket_ref ref{};
  std::shared_ptr<const bucket_config> config{};
  std::shared_ptr<const master_key> master{};

  bool is_snapshot() const { return !ref.snapshot.empty(); }
  std::string_view policy_name(policy_id id) const;
  /// The one that its writer asked for, or else its policy's name.
  std::string_view storage_class(const object& value) const;
};

/// Finds buckets by name for one event loop, and remembers what it has parsed. What it finds is at most a
/// few seconds old; what it does not find has been checked against a quorum.
class directory {
public:
  directory(service& self, const gateway_settings& settings) : self_(self), settings_(settings) {}

  task<bucket_view> find_bucket(std::string_view name);

private:
  struct known_bucket {
    uint64_t map_version = 0;
    bucket_entry entry;
    std::shared_ptr<const bucket_config> config;
  };
  static constexpr size_t most_known_buckets = 4096;

  result<std::shared_ptr<const bucket_config>> config_of(const bucket_entry& entry, uint64_t map_version);

  service& self_;
  const gateway_settings& settings_;
  uint64_t master_version_ = 0;
  std::shared_ptr<const master_key> master_;
  std::map<bucket_id, known_bucket> buckets_;
};

user_names names_in(map_ptr map);

/// Applies `edit` to the bucket's current entry and commits that, starting over if another change comes first.
task<> change_bucket(service& self, bucket_id id, std::function<result<>(bucket_entry&)> edit);

}  // namespace strew::s3
