#include <nlohmann/json.hpp>

#include "actors/gateway/admin/bucket_requests.hpp"
#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/protocol/json.hpp"
#include "actors/gateway/protocol/names.hpp"
#include "actors/gateway/s3/directory.hpp"
#include "actors/gateway/transfer/client_calls.hpp"
#include "storage/bucket/points.hpp"

namespace strew::admin {
namespace {

constexpr std::string_view bucket_arn = "arn:aws:s3:::";

/// Calls `visit` with each of a list, or with what stands in the place of one.
template <class Visit>
void for_each_listed(json& value, Visit visit) {
  if (!value.is_array()) return visit(value);
  for (json& one : value) visit(one);
}

/// A star in the bucket's part of a resource may also stand for the start of a key, so one at its end stays.
void rename_resource(json& resource, const std::string& name) {
  if (!resource.is_string() || !resource.get<std::string>().starts_with(bucket_arn)) return;
  const auto pattern = resource.get<std::string>().substr(bucket_arn.size());
  const size_t end = std::min(pattern.find('/'), pattern.size());
  const bool open_ended = end > 0 && pattern[end - 1] == '*';
  resource = fmt::format("{}{}{}{}", bucket_arn, name, open_ended ? "*" : "", pattern.substr(end));
}

/// The bucket's settings for one of another name. A policy spells the name, and must go on denying what it did.
result<std::vector<attribute>> settings_under(bucket_entry bucket, const std::string& name) {
  if (name == bucket.name) return bucket.settings;
  TRY_OK(s3::check_new_bucket_name(name));
  bucket.name = name;
  if (const auto text = s3::setting_of(bucket, s3::setting::policy); !text.empty()) {
    TRY(auto policy, parse_json_object(text));
    for_each_listed(policy["Statement"], [&](json& statement) {
      for (const char* member : {"Resource", "NotResource"}) {
        if (statement.contains(member))
          for_each_listed(statement[member], [&](json& one) { rename_resource(one, name); });
      }
    });
    s3::set_setting(bucket, s3::setting::policy, policy.dump());
  }
  TRY_OK(s3::parse_bucket_config(bucket));
  return bucket.settings;
}

/// The last deleted first.
result<std::vector<bucket_entry>> deleted_in(const admin_request& request, const known_map& known) {
  TRY(const auto name, request.text("bucket"));
  std::vector<bucket_entry> found;
  for (const bucket_entry& one : known.names.deleted_buckets()) {
    if (one.name == name) found.push_back(one);
  }
  if (!found.empty()) return found;
  return fail(errc::no_such_bucket, fmt::format("no deleted bucket named {} is kept; `strew bucket list` shows those "
                                                "whose history period is not over",
                                                name));
}

}  // namespace

task<json> fork_bucket(service& self, const admin_request& request) {
  CO_TRY(const auto known, co_await verified_map(self));
  CO_TRY(const auto source, bucket_in(request, *known));
  strew::fork_bucket order{.by = request.caller};
  CO_TRY(order.name, request.text("name"));
  CO_TRY(order.at, point_in(request, "at"));
  CO_TRY(order.settings, settings_under(source, order.name));
  CO_TRY(const auto made, co_await ask_about_bucket(self, request, order));
  co_return json::object({{"bucket", order.name}, {"source", source.name}, {"source_version", made.version}});
}

task<json> undelete_bucket(service& self, const admin_request& request) {
  CO_TRY(const auto known, co_await verified_map(self));
  CO_TRY(const auto deleted, deleted_in(request, *known));
  const bucket_entry& last = deleted.front();
  strew::undelete_bucket order{last.id, last.name};
  if (request.has("as")) {
    CO_TRY(order.name, request.text("as"));
  }
  CO_TRY(order.settings, settings_under(last, order.name));
  const auto revived = co_await ask_client(self, order);
  if (revived.is(errc::exists)) {
    co_return fail(errc::exists, fmt::format("the name {} is taken; give another with --as", order.name));
  }
  CO_OK(revived);
  co_return json::object({{"bucket", order.name}, {"deleted", format_time(last.deleted)}});
}

task<json> purge_bucket(service& self, const admin_request& request) {
  CO_TRY(const auto known, co_await verified_map(self));
  CO_TRY(const bool in_use, request.flag("fork"));
  std::vector<bucket_entry> doomed(1);
  if (in_use) {
    CO_TRY(doomed.front(), bucket_in(request, *known));
  } else {
    CO_TRY(doomed, deleted_in(request, *known));
  }
  for (const bucket_entry& one : doomed) {
    const strew::purge_bucket order{one.id, in_use};
    CO_OK(co_await ask_client(self, order));
  }
  co_return json::object({{"bucket", doomed.front().name}, {"purged", doomed.size()}});
}

}  // namespace strew::admin
