#include <nlohmann/json.hpp>

#include "actors/framework/board.hpp"
#include "actors/framework/waiting.hpp"
#include "actors/gateway/admin/handlers.hpp"
#include "actors/store_access/bucket_removal.hpp"
#include "messages/reclaim.hpp"
#include "storage/bucket/points.hpp"

namespace strew::admin {
namespace {

constexpr duration reclaimer_timeout = 10s;

/// The answers of every serving node's reclaimer, by the node's name.
template <class Request>
task<std::map<std::string, reply_to<Request>>> ask_reclaimers(service& self, Request request) {
  const auto live = self.node().board().live();
  gather<reply_to<Request>> answers(self);
  for (const auto& [id, peer] : live->nodes) {
    if (peer.up && peer.report.serving)
      answers.add(raw(id), self.ask(address_of<role::reclaimer>{id}, request, reclaimer_timeout));
  }
  if (answers.outstanding() == 0) co_return fail(errc::unavailable, self.node().board().obstacle());
  std::map<std::string, reply_to<Request>> replies;
  while (answers.outstanding() > 0) {
    CO_TRY(auto answer, co_await answers.next());
    CO_TRY(replies[live->nodes.at(node_id{answer.tag}).report.name], std::move(answer.outcome));
  }
  co_return replies;
}

using bucket_sizes = std::map<bucket_id, describe_reclaim::bucket>;

/// Its sizes are null if its head cannot be read just now.
json bucket_json(const bucket_entry& bucket, const known_map& known, const bucket_sizes& sizes) {
  const auto found = sizes.find(bucket.id);
  const auto size = [&](uint64_t describe_reclaim::bucket::* member) {
    return found == sizes.end() ? json() : json(found->second.*member);
  };
  return {{"name", bucket.name},
          {"objects", size(&describe_reclaim::bucket::objects)},
          {"live_bytes", size(&describe_reclaim::bucket::live_bytes)},
          {"history_bytes", size(&describe_reclaim::bucket::history_bytes)},
          {"created", format_time(bucket.created)},
          {"policy", known.map.policies.at(raw(bucket.policy)).name},
          {"history_seconds", bucket.history_is_set ? json(bucket.history_seconds) : json()},
          {"quota_bytes", bucket.quota_bytes != 0 ? json(bucket.quota_bytes) : json()},
          {"snapshot_schedule", schedule_json(bucket)},
          {"family", hex_id(raw(family_of(bucket)))}};
}

}  // namespace

task<json> list_buckets(service& self, const admin_request& /*request*/) {
  CO_TRY(const auto known, co_await verified_map(self));
  const describe_reclaim request{.with_space = true, .with_buckets = true};
  CO_TRY(const auto described, co_await ask_reclaimers(self, request));
  bucket_sizes sizes;
  for (const auto& [name, reply] : described) {
    for (const auto& one : reply.buckets) sizes[one.id] = one;
  }
  auto buckets = json::array();
  for (const bucket_entry& one : known->names.buckets_by_name()) buckets.push_back(bucket_json(one, *known, sizes));
  auto deleted = json::array();
  for (const bucket_entry& one : known->names.deleted_buckets()) {
    deleted.push_back(bucket_json(one, *known, sizes));
    deleted.back()["deleted"] = format_time(one.deleted);
    deleted.back()["kept_until"] = format_time(kept_until(one));
  }
  co_return json{{"buckets", std::move(buckets)}, {"deleted", std::move(deleted)}};
}

task<json> start_gc(service& self, const admin_request& /*request*/) {
  CO_TRY(const auto started, co_await ask_reclaimers(self, start_reclaim()));
  auto passes = json::object();
  for (const auto& [name, reply] : started) passes[name] = reply.pass;
  co_return json{{"passes", std::move(passes)}};
}

task<json> describe_gc(service& self, const admin_request& /*request*/) {
  CO_TRY(const auto described, co_await ask_reclaimers(self, describe_reclaim()));
  auto nodes = json::object();
  for (const auto& [name, reply] : described) {
    nodes[name] = {{"running", reply.running},
                   {"finished_pass", reply.finished_pass},
                   {"buckets_left", reply.buckets_left},
                   {"removed_bytes", reply.removed_bytes},
                   {"failures", reply.failures}};
  }
  co_return json{{"nodes", std::move(nodes)}};
}

task<> add_space(service& self, json& status) {
  const describe_reclaim request{.with_space = true};
  CO_TRY(const auto described, co_await ask_reclaimers(self, request));
  describe_reclaim::reply total;
  for (const auto& [name, reply] : described) {
    total.live_bytes += reply.live_bytes;
    total.history_bytes += reply.history_bytes;
    total.reclaimable_bytes += reply.reclaimable_bytes;
    total.warning = std::max(total.warning, reply.warning);
  }
  status["space"] = {{"live_bytes", total.live_bytes},
                     {"history_bytes", total.history_bytes},
                     {"reclaimable_bytes", total.reclaimable_bytes}};
  if (!total.warning.empty()) status["warnings"].push_back(total.warning);
  co_return done{};
}

}  // namespace strew::admin
