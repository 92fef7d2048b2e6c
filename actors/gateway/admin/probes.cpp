#include "actors/gateway/admin/probes.hpp"

#include <algorithm>

#include "actors/gateway/admin/serve.hpp"
#include "storage/index_code.hpp"
#include "storage/record_choice.hpp"

namespace strew::s3 {
namespace {

enum class probe_kind : uint8_t { none, live, ready, expendable };

probe_kind kind_of_probe(const request& asked) {
  if ((asked.http.method != "GET" && asked.http.method != "HEAD") || asked.target.in_host) return probe_kind::none;
  const auto& key = asked.target.key;
  if (is_admin_request(asked)) {
    if (key == "live") return probe_kind::live;
    return key == "ready" ? probe_kind::ready : probe_kind::none;
  }
  if (asked.target.bucket != "minio") return probe_kind::none;
  const auto known = asked.loop.self.node().board().map();
  if (known && known->names.named("minio") != nullptr) return probe_kind::none;
  if (key == "health/live") return probe_kind::live;
  if (key == "health/ready") return probe_kind::ready;
  if (key != "health/cluster" && key != "health/cluster/read") return probe_kind::none;
  return asked.http.query.get("maintenance") == "true" ? probe_kind::expendable : probe_kind::ready;
}

std::string why_not_ready(const loop_state& loop) {
  if (loop.gate.stopping()) return "the node is stopping";
  auto obstacle = loop.self.node().board().obstacle();
  return obstacle.empty() && loop.gate.preparing() ? "the node is making its buckets" : obstacle;
}

/// Whether the other nodes' drives are enough for every record and every group.
bool is_expendable(const node_context& node) {
  const auto known = node.board().map();
  const auto live = node.board().live();
  const auto stays = [&](drive_id drive) {
    return live->takes_writes(drive) && live->find(drive)->unit.node != node.id();
  };
  const auto keeps_quorum = [&](const record_ref* record) {
    return std::cmp_greater_equal(std::ranges::count_if(record->members, stays, &member::drive), quorum_of(*record));
  };
  const auto stays_readable = [&](const group& one) {
    const policy_entry& shape = known->map.policies.at(raw(one.policy));
    return !in_use(shape) || std::ranges::count_if(one.drives, stays) >= shape.k;
  };
  return std::ranges::all_of(known->records(), keeps_quorum) && std::ranges::all_of(known->map.groups, stays_readable);
}

response probe_passed(std::string_view name) {
  return {.headers = {{"Content-Type", "application/json"}, {"Cache-Control", "no-store"}},
          .body = fmt::format("{{\"{}\":true}}\n", name)};
}

}  // namespace

std::optional<response> answer_probe(const request& asked) {
  const auto kind = kind_of_probe(asked);
  if (kind == probe_kind::none) return std::nullopt;
  if (kind == probe_kind::live) return probe_passed("live");
  const auto obstacle = why_not_ready(asked.loop);
  asked.loop.gate.note_probe(obstacle.empty());
  if (!obstacle.empty()) return admin_error(fail(errc::unavailable, obstacle));
  if (kind == probe_kind::expendable && !is_expendable(asked.loop.self.node())) {
    return admin_error(fail(errc::precondition_failed, "the store cannot serve everything without this node"));
  }
  return probe_passed("ready");
}

}  // namespace strew::s3
