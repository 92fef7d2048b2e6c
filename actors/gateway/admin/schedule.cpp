#include <nlohmann/json.hpp>

#include "actors/gateway/admin/bucket_requests.hpp"
#include "actors/gateway/admin/handlers.hpp"
#include "actors/gateway/http/text.hpp"
#include "actors/gateway/s3/directory.hpp"
#include "storage/bucket/schedule.hpp"

namespace strew::admin {
namespace {

/// "hourly=24,daily=7", or "none".
result<std::optional<snapshot_schedule>> parse_schedule(std::string_view text) {
  if (text == "none") return std::nullopt;
  snapshot_schedule schedule;
  std::set<std::string_view> named;
  uint64_t total = 0;
  for (const auto rule : split_list(text, ',')) {
    const auto [name, digits] = cut(rule, '=');
    const auto periods = schedule_periods();
    const auto period = std::ranges::find(periods, name, &schedule_period::name);
    const auto count = parse_number(digits);
    if (period == periods.end() || !count) {
      return fail(errc::invalid, fmt::format("\"{}\" is no rule; write hourly, daily, weekly, monthly or yearly and "
                                             "how many to keep, as in hourly=24,daily=7",
                                             rule));
    }
    if (!named.insert(name).second) return fail(errc::invalid, fmt::format("the schedule has {} twice", name));
    total += std::min<uint64_t>(*count, UINT32_MAX);
    if (total > max_scheduled_snapshots) {
      return fail(errc::invalid, fmt::format("a schedule keeps at most {} snapshots", max_scheduled_snapshots));
    }
    schedule.*period->kept = static_cast<uint16_t>(*count);
  }
  if (total == 0) return fail(errc::invalid, "that schedule keeps nothing; write \"none\" to end it");
  return schedule;
}

}  // namespace

json schedule_json(const bucket_entry& bucket) {
  if (!bucket.schedule) return nullptr;
  auto kept = json::object();
  for (const schedule_period& period : schedule_periods()) {
    if (const auto count = (*bucket.schedule).*period.kept; count > 0) kept[std::string(period.name)] = count;
  }
  return kept;
}

task<json> schedule_snapshots(service& self, const admin_request& request) {
  CO_TRY(const auto known, co_await verified_map(self));
  CO_TRY(auto bucket, bucket_in(request, *known));
  if (request.has("keep")) {
    CO_TRY(const auto text, request.text("keep"));
    CO_TRY(bucket.schedule, parse_schedule(text));
    const std::function<result<>(bucket_entry&)> edit = [&](bucket_entry& entry) {
      entry.schedule = bucket.schedule;
      return done{};
    };
    CO_OK(co_await s3::change_bucket(self, bucket.id, edit));
  }
  co_return json::object({{"bucket", bucket.name}, {"keep", schedule_json(bucket)}});
}

}  // namespace strew::admin
