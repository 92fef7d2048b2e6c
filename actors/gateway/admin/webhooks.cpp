#include <algorithm>
#include <nlohmann/json.hpp>

#include "actors/gateway/admin/bucket_requests.hpp"
#include "actors/gateway/admin/feeds.hpp"
#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/courier/web_address.hpp"
#include "actors/gateway/limits.hpp"
#include "actors/gateway/s3/directory.hpp"
#include "actors/gateway/s3/feed_secrets.hpp"

namespace strew::admin {
namespace {

constexpr size_t most_webhooks_of_a_bucket = 8;
constexpr size_t longest_webhook_token = 4 * limits::kib;

result<> read_events(const json& listed, webhook_entry& webhook) {
  const auto is_event = [](const json& one) { return one == "created" || one == "removed"; };
  if (!listed.is_array() || listed.empty() || !std::ranges::all_of(listed, is_event))
    return fail(errc::invalid, "the events are \"created\", \"removed\", or both");
  webhook.on_created = webhook.on_removed = false;
  for (const json& one : listed) (one == "created" ? webhook.on_created : webhook.on_removed) = true;
  return done{};
}

/// With its token in the clear.
result<webhook_entry> webhook_in(const admin_request& request) {
  webhook_entry webhook{.on_created = true, .on_removed = true};
  TRY(webhook.url, request.text("url"));
  TRY_OK(s3::parse_web_address(webhook.url));
  if (request.has("prefix")) {
    TRY(webhook.prefix, request.text("prefix"));
  }
  if (webhook.prefix.size() > limits::key_bytes) return fail(errc::invalid, "a prefix has at most 1,024 bytes");
  if (request.has("events")) TRY_OK(read_events(request.input.at("events"), webhook));
  if (!request.has("token")) return webhook;
  TRY(webhook.token, request.text("token"));
  if (webhook.token.empty() || webhook.token.size() > longest_webhook_token || !is_header_value(webhook.token))
    return fail(errc::invalid, "a token has 1 to 4,096 characters, on one line");
  return webhook;
}

}  // namespace

task<json> list_webhooks(service& self, const admin_request& /*request*/) {
  CO_TRY(const auto known, co_await verified_map(self));
  auto buckets = buckets_with_feeds(*known);
  std::erase_if(buckets, [](const bucket_entry* one) { return one->webhooks.empty(); });
  CO_TRY(auto feeds, co_await feeds_json(self, known, std::move(buckets)));
  feeds.erase("mirrors");
  co_return feeds;
}

task<json> add_webhook(service& self, const admin_request& request) {
  CO_TRY(auto webhook, webhook_in(request));
  CO_TRY(const auto known, co_await verified_map(self));
  CO_TRY(const auto bucket, bucket_in(request, *known));
  CO_OK(check_room_for_feed(*known));
  webhook.id = self.random().next() | 1U;
  webhook.created = self.wall();
  if (!webhook.token.empty()) {
    CO_TRY(const auto master, co_await master_for_secrets(self, request));
    s3::set_secret(webhook, std::string(webhook.token), master);
  }
  CO_TRY(webhook.since, co_await latest_version_of(self, bucket.id));
  const std::function<result<>(bucket_entry&)> enter = [&](bucket_entry& entry) -> result<> {
    if (std::ranges::count(entry.webhooks, webhook.id, &webhook_entry::id) > 0) return done{};
    if (entry.webhooks.size() >= most_webhooks_of_a_bucket)
      return fail(errc::over_quota, "a bucket has at most 8 webhooks");
    entry.webhooks.push_back(webhook);
    return done{};
  };
  CO_OK(co_await s3::change_bucket(self, bucket.id, enter));
  CO_TRY(const auto feeds, co_await feeds_json(self, bucket.id));
  for (const json& one : feeds.at("webhooks")) {
    if (one.at("id") == hex_id(webhook.id)) co_return one;
  }
  co_return fail(errc::not_found, "the webhook has just been removed");
}

task<json> remove_webhook(service& self, const admin_request& request) {
  CO_TRY(const auto text, request.text("id"));
  const uint64_t id = parse_hex_id(text).value_or(0);
  bool seen = false;
  const registry_editor erase = [&](const known_map& known) -> result<registry_page> {
    registry_page edit;
    for (const bucket_entry* bucket : buckets_with_feeds(known)) {
      if (std::ranges::count(bucket->webhooks, id, &webhook_entry::id) == 0) continue;
      std::erase_if(edit.buckets.emplace_back(*bucket).webhooks,
                    [id](const webhook_entry& one) { return one.id == id; });
      seen = true;
    }
    if (!seen) return fail(errc::not_found, fmt::format("there is no webhook \"{}\"; see `strew webhook list`", text));
    return edit;
  };
  CO_OK(co_await change_registry(self, erase));
  co_return json::object({{"id", text}});
}

}  // namespace strew::admin
