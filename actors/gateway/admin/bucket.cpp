#include <algorithm>

#include <nlohmann/json.hpp>

#include "actors/gateway/admin/bucket_requests.hpp"
#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/s3/directory.hpp"
#include "storage/bucket/history.hpp"

namespace strew::admin {
namespace {

result<> apply_bucket_options(const admin_request& request, const cluster_map& map, bucket_entry& bucket) {
  if (request.has("policy")) {
    TRY(const auto name, request.text("policy"));
    const auto found = std::ranges::find(map.policies, name, &policy_entry::name);
    if (found == map.policies.end()) {
      return fail(errc::no_such_policy,
                  fmt::format("there is no policy named {}; `strew policy list` shows them", name));
    }
    bucket.policy = static_cast<policy_id>(found - map.policies.begin());
  }
  if (request.has("history_seconds") && request.input.at("history_seconds").is_null()) {
    bucket.history_is_set = false;
    bucket.history_seconds = 0;
  } else if (request.has("history_seconds")) {
    TRY(bucket.history_seconds, request.number("history_seconds"));
    if (bucket.history_seconds > longest_history_seconds)
      return fail(errc::invalid, "history can be kept for at most 100 years");
    bucket.history_is_set = true;
  }
  if (request.has("quota_bytes")) {
    TRY(bucket.quota_bytes, request.number("quota_bytes"));
  }
  return done{};
}

}  // namespace

task<json> set_bucket(service& self, const admin_request& request) {
  CO_TRY(const auto known, co_await verified_map(self));
  CO_TRY(const auto entry, bucket_in(request, *known));
  bucket_entry result_of_edit;
  const std::function<result<>(bucket_entry&)> edit = [&](bucket_entry& bucket) {
    auto applied = apply_bucket_options(request, known->map, bucket);
    result_of_edit = bucket;
    return applied;
  };
  CO_OK(co_await s3::change_bucket(self, entry.id, edit));
  const auto& now = result_of_edit;
  co_return json::object({{"bucket", now.name},
                          {"policy", known->map.policies.at(raw(now.policy)).name},
                          {"history_seconds", now.history_is_set ? json(now.history_seconds) : json()},
                          {"quota_bytes", now.quota_bytes != 0 ? json(now.quota_bytes) : json()}});
}

}  // namespace strew::admin
