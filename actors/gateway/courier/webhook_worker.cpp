#include "actors/gateway/courier/webhook_worker.hpp"

#include <algorithm>
#include <nlohmann/json.hpp>

#include "actors/gateway/http/dates.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/s3/bucket_config.hpp"
#include "actors/gateway/s3/feed_secrets.hpp"
#include "actors/gateway/transfer/object_cipher.hpp"

namespace strew::s3 {
namespace {

using nlohmann::json;

constexpr duration wait_for_events = 2s;
/// A post ends at the first of these. Amazon's messages have at most 64 KB, and receivers are made for that.
constexpr size_t most_records_in_a_post = 100;
constexpr size_t full_post_bytes = 56'000;

/// As in a form, but for slashes.
std::string key_for_event(std::string_view key) {
  auto text = encode_path(key);
  for (size_t at = text.find("%20"); at != std::string::npos; at = text.find("%20", at)) text.replace(at, 3, "+");
  return text;
}

const char* event_name(const key_change& change) {
  if (change.kind == key_change_kind::hidden) return "ObjectRemoved:DeleteMarkerCreated";
  if (change.kind == key_change_kind::removed) return "ObjectRemoved:Delete";
  return change.etag.find('-') == std::string::npos ? "ObjectCreated:Put" : "ObjectCreated:CompleteMultipartUpload";
}

std::string sequencer_of(uint64_t version, uint32_t place) {
  return fmt::format("{:016X}{:08X}", version, place);
}

std::string event_time(wall_time time) {
  return iso_date(time - (time % 1000));
}

task<buffer> whole_post(buffer body) {
  co_return body;
}

class webhook_worker {
public:
  webhook_worker(courier_context& context, feed_session& session, webhook_entry webhook)
      : context_(context), session_(session), webhook_(std::move(webhook)) {}

  task<> step() {
    auto& position = session_.position();
    CO_TRY(auto page, co_await session_.read(position.version, position.within, wait_for_events));
    std::erase_if(page.changes, [this](const key_change& one) { return !wants(one); });
    const auto known = context_.self.node().board().map();
    const bucket_entry* bucket = known->find(session_.bucket());
    if (bucket == nullptr) co_return fail(errc::no_such_bucket, "the bucket is gone");
    if (page.gap) {
      CO_OK(co_await deliver(gap_record(*bucket, page).dump()));
      context_.self.log().warn("{} has missed versions {} to {}, and has been told so", session_.title(),
                               position.version + 1, page.version);
      ++position.gaps;
    }
    const auto master = page.changes.empty() ? master_key() : context_.master();
    for (auto next = page.changes.begin(); next != page.changes.end();) {
      std::string records;
      for (size_t count = 0;
           next != page.changes.end() && count < most_records_in_a_post && records.size() < full_post_bytes; ++count) {
        CO_TRY(const auto record, record_of(*bucket, *next++, master));
        records.append(count == 0 ? "" : ",").append(record.dump(-1, ' ', false, json::error_handler_t::replace));
      }
      CO_OK(co_await deliver(std::move(records)));
    }
    session_.pass(page);
    co_return done{};
  }

private:
  bool wants(const key_change& change) const {
    if (change.kind == key_change_kind::amended || !change.key.starts_with(webhook_.prefix)) return false;
    return change.kind == key_change_kind::created ? webhook_.on_created : webhook_.on_removed;
  }

  /// The journal keeps neither a request's ID nor its sender's address, but parsers expect the members.
  json record_frame(const bucket_entry& bucket, const char* name, wall_time time, const std::string& by,
                    json object) const {
    const json about{{"name", bucket.name},
                     {"ownerIdentity", {{"principalId", bucket.owner}}},
                     {"arn", "arn:aws:s3:::" + bucket.name}};
    return {{"eventVersion", "2.1"},
            {"eventSource", "aws:s3"},
            {"awsRegion", region_of(bucket)},
            {"eventTime", event_time(time)},
            {"eventName", name},
            {"userIdentity", {{"principalId", by}}},
            {"requestParameters", {{"sourceIPAddress", "0.0.0.0"}}},
            {"responseElements", {{"x-amz-request-id", ""}, {"x-amz-id-2", ""}}},
            {"s3",
             {{"s3SchemaVersion", "1.0"},
              {"configurationId", hex_id(webhook_.id)},
              {"bucket", about},
              {"object", std::move(object)}}}};
  }

  result<json> record_of(const bucket_entry& bucket, const key_change& change, const master_key& master) const {
    json object{{"key", key_for_event(change.key)}, {"sequencer", sequencer_of(change.version, change.place)}};
    if (!change.version_id.empty()) object["versionId"] = change.version_id;
    if (change.kind == key_change_kind::created) {
      if (change.etag.starts_with('~') && !master) return master.unavailable("An object's ETag is encrypted");
      object["size"] = change.size;
      object["eTag"] = shown_etag(change.etag, master);
    }
    return record_frame(bucket, event_name(change), change.time, change.by, std::move(object));
  }

  json gap_record(const bucket_entry& bucket, const read_changes::reply& page) const {
    const auto& from = session_.position();
    auto record = record_frame(bucket, "HistoryGap", page.time, "",
                               {{"key", ""}, {"sequencer", sequencer_of(page.version, UINT32_MAX)}});
    record["gap"] = {{"firstVersion", from.version + 1},
                     {"lastVersion", page.version},
                     {"fromTime", event_time(from.time)},
                     {"toTime", event_time(page.time)}};
    return record;
  }

  task<> post(buffer body) {
    http_call call{"POST", webhook_.url, {{"Content-Type", "application/json"}}, body.size()};
    call.body = [body] { return whole_post(body); };
    if (!webhook_.token.empty()) {
      CO_TRY(const auto token, secret_of(webhook_, context_.master()));
      call.headers.add("Authorization", "Bearer " + token);
    }
    // Its answer is never shown, since it may quote the token.
    CO_TRY(const auto reply, co_await context_.agent.send(context_.self, std::move(call)));
    if (reply.succeeded()) co_return done{};
    co_return fail(errc::denied, fmt::format("the receiver answered {}{}", reply.status,
                                             reply.status / 100 == 3 ? "; redirects are not followed" : ""));
  }

  task<> deliver(std::string records) {
    const auto body = buffer::copy_of("{\"Records\":[" + records + "]}");
    for (bool first = true;; first = false) {
      if (session_.stopped()) co_return session_stopped();
      const auto posted = co_await post(body);
      if (posted) break;
      // A connection that was kept may have been closed just then.
      if (!first || posted.is(errc::denied)) CO_OK(co_await session_.pause_after(posted.error()));
    }
    session_.got_through();
    co_return done{};
  }

  courier_context& context_;
  feed_session& session_;
  const webhook_entry webhook_;
};

}  // namespace

task<> run_webhook(courier_context& context, feed_session& session, webhook_entry webhook) {
  webhook_worker worker(context, session, std::move(webhook));
  const std::function<task<>()> step = [&worker] { return worker.step(); };
  co_return co_await session.run(step);
}

}  // namespace strew::s3
