#include "actors/gateway/admin/metrics.hpp"

#include <prometheus/counter.h>
#include <prometheus/gauge.h>
#include <prometheus/registry.h>
#include <prometheus/text_serializer.h>

#include <nlohmann/json.hpp>

#include "actors/framework/board.hpp"
#include "actors/gateway/admin/handlers.hpp"

namespace strew {
namespace {

/// The values of one scrape. Made anew each time, so a drive that has gone leaves no series behind.
class readings {
public:
  void gauge(const std::string& name, const char* help, double value, const prometheus::Labels& labels = {}) {
    prometheus::BuildGauge().Name("strew_" + name).Help(help).Register(registry_).Add(labels).Set(value);
  }
  void counter(const std::string& name, const char* help, uint64_t value, const prometheus::Labels& labels = {}) {
    auto& family = prometheus::BuildCounter().Name("strew_" + name + "_total").Help(help).Register(registry_);
    family.Add(labels).Increment(static_cast<double>(value));
  }
  /// One series for each of the states, of which the current one is 1.
  void state(const std::string& name, const char* help, std::initializer_list<const char*> states, const json& current,
             prometheus::Labels labels = {}) {
    for (const auto* one : states) {
      labels["state"] = one;
      gauge(name, help, current == one ? 1 : 0, labels);
    }
  }

  std::string text() const { return prometheus::TextSerializer().Serialize(registry_.Collect()); }

private:
  prometheus::Registry registry_;
};

void read_node(board& posted, readings& out) {
  const auto& counts = posted.counters();
  constexpr const char* reads_help = "Verified reads of records, by whether the nearest copy was current.";
  out.gauge("ready", "Whether this node can read and write.", posted.obstacle().empty() ? 1 : 0);
  out.counter("record_reads", reads_help, counts.verified_reads, {{"outcome", "current"}});
  out.counter("record_reads", reads_help, counts.refetched_reads, {{"outcome", "refetched"}});
  out.counter("takeovers", "Records that this node became the owner of.", counts.takeovers);
  out.counter("replaced_slices", "Slices that were late or bad, so another was read.", counts.replaced_slices);
  out.counter("lowered_segments", "Segments written with a lowered k.", counts.lowered_segments);
}

void read_certificates(const node_context& node, readings& out) {
  const auto ends = node.board().certificates();
  for (const auto& [use, end] : {std::pair("cluster", ends.cluster), std::pair("https", ends.https)}) {
    const double left = static_cast<double>(end - node.world().wall()) / wall_second;
    out.gauge("certificate_left_seconds", "Until each of this node's certificates ends. Infinite without one.",
              end == 0 ? std::numeric_limits<double>::infinity() : left, {{"use", use}});
  }
}

void read_drives(const json& drives, readings& out) {
  for (const auto& drive : drives) {
    const prometheus::Labels labels{{"drive", drive.at("id")}, {"node", drive.at("node")}};
    out.state("drive_state", "The state of each drive.", {"online", "offline", "draining", "abandoned"},
              drive.at("state"), labels);
    out.gauge("drive_used_bytes", "Bytes of Strew's files.", drive.at("used_bytes"), labels);
    out.gauge("drive_free_bytes", "Bytes free in the drive's file system.", drive.at("free_bytes"), labels);
    out.gauge("drive_capacity_bytes", "The size of the drive's file system.", drive.at("capacity_bytes"), labels);
    out.gauge("drive_predicts_failure", "1 if SMART says that the disk is failing.",
              drive.at("smart").at("verdict") == "failing" ? 1 : 0, labels);
    out.counter("drive_errors", "I/O errors and damaged slices.", drive.at("errors"), labels);
  }
}

void read_store(const json& status, readings& out) {
  out.state("health", "The health of the whole store.", {"ok", "degraded", "critical", "unavailable"},
            status.at("health"));
  for (const auto& [tolerance, count] : status.at("tolerance").items()) {
    out.gauge("segments", "Segments and records, by how many more drives they can lose.", count,
              {{"tolerance", tolerance}});
  }
  for (const auto& node : status.at("nodes")) {
    out.gauge("node_up", "Whether a node answers this one.", node.at("up") == true ? 1 : 0,
              {{"node", node.at("name")}});
  }
  read_drives(status.at("drives"), out);
  for (const auto& entry : status.at("policies")) {
    out.gauge("policy_usable_bytes", "Bytes of objects that still fit under each policy.", entry.at("usable_bytes"),
              {{"policy", entry.at("name")}});
  }
  const auto& repair = status.at("repair");
  out.gauge("repair_pending", "Segments and records that wait for repair.", repair.at("pending"));
  out.gauge("repair_paused", "Whether repair is paused.", repair.at("paused") == true ? 1 : 0);
  out.gauge("repair_read_bytes", "Bytes read for repair by the nodes now up, since they started.",
            repair.at("read_bytes"));
  out.gauge("repair_written_bytes", "The same for bytes written.", repair.at("written_bytes"));
  out.gauge("lost_objects", "Objects that cannot be rebuilt, up to 1,000.",
            static_cast<double>(status.at("lost").size()));
}

/// Every series costs whoever scrapes it, so of very many buckets only the largest have any.
void read_buckets(const json& buckets, readings& out) {
  constexpr size_t most_buckets = 1000;
  std::vector<std::pair<uint64_t, const json*>> ranked;
  for (const auto& one : buckets) {
    if (one.at("live_bytes").is_null()) continue;
    ranked.emplace_back(one.at("live_bytes").get<uint64_t>() + one.at("history_bytes").get<uint64_t>(), &one);
  }
  std::ranges::sort(ranked, std::greater());
  ranked.resize(std::min(ranked.size(), most_buckets));
  for (const auto& [bytes, one] : ranked) {
    const prometheus::Labels labels{{"bucket", one->at("name")}};
    out.gauge("bucket_objects", "Objects, their versions and parts of open uploads.", one->at("objects"), labels);
    out.gauge("bucket_live_bytes", "Their bytes, before coding.", one->at("live_bytes"), labels);
    out.gauge("bucket_history_bytes", "Bytes that only history or snapshots hold.", one->at("history_bytes"), labels);
  }
}

void read_feeds(const json& status, readings& out) {
  double longest_lag = 0;
  for (const auto& one : status.at("mirrors")) {
    if (one.at("state") == "suspended" || one.at("lag_seconds").is_null()) continue;
    const prometheus::Labels labels{{"bucket", one.at("bucket")}};
    longest_lag = std::max(longest_lag, one.at("lag_seconds").get<double>());
    out.gauge("mirror_lag_seconds", "The age of the oldest change that the target lacks.", one.at("lag_seconds"),
              labels);
    out.gauge("mirror_refused_objects", "Objects that could not be mirrored.",
              static_cast<double>(one.at("refused").size()) + one.at("refused_unlisted").get<double>(), labels);
    if (!one.at("version").is_null())
      out.gauge("mirror_version", "The last version that the target holds whole.", one.at("version"), labels);
  }
  for (const auto& one : status.at("webhooks")) {
    if (one.at("lag_seconds").is_null()) continue;
    out.gauge("webhook_lag_seconds", "The age of the oldest change that has not been delivered.", one.at("lag_seconds"),
              {{"bucket", one.at("bucket")}, {"id", one.at("id")}});
  }
  const auto failing = [&](const char* kind) {
    return static_cast<double>(
        std::ranges::count_if(status.at(kind), [](const json& one) { return one.at("state") == "failing"; }));
  };
  out.gauge("longest_mirror_lag_seconds", "The longest lag of any mirror.", longest_lag);
  out.gauge("failing_mirrors", "Mirrors that are held up, or have refused objects.", failing("mirrors"));
  out.gauge("failing_webhooks", "Webhooks that are held up.", failing("webhooks"));
}

}  // namespace

task<std::string> render_metrics(service& self, const request_meter& requests) {
  const json no_input = json::object();
  const gateway_settings no_settings;
  const admin_request question{no_input, no_settings};
  const auto status = co_await admin::status(self, question);
  readings out;
  read_node(self.node().board(), out);
  read_certificates(self.node(), out);
  if (status) read_store(*status, out);
  if (status && status->contains("mirrors")) read_feeds(*status, out);
  if (status && status->contains("space")) {
    const auto listed = co_await admin::list_buckets(self, question);
    if (listed) read_buckets(listed->at("buckets"), out);
  }
  co_return prometheus::TextSerializer().Serialize(requests.collect()) + out.text();
}

}  // namespace strew
